//! Hands one mail to the SMTP server.

use std::{net::IpAddr, path::Path, sync::Arc, time::Duration};

use mail_send::{Credentials, Error, SmtpClient, smtp::message::Parameters};
use percent_encoding::percent_decode_str;
use rustls::{ClientConfig, crypto::aws_lc_rs::default_provider, pki_types::CertificateDer};
use smtp_proto::{EXT_SMTP_UTF8, EXT_START_TLS};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::timeout,
};
use tokio_rustls::TlsConnector;
use url::Url;

use super::message::{Mailbox, Message};
use crate::{
    config::{Problem, Secret, Settings, read_text},
    pem, trust,
};

/// The time for one attempt, from the connection to the server's last answer.
const TIMEOUT: Duration = Duration::from_secs(30);

/// It has no `Debug`, since it holds a password.
pub(super) struct SmtpServer {
    host: String,
    port: u16,
    security: SmtpSecurity,
    login: Option<(String, Secret)>,
    from: Mailbox,
    authorities: Option<Vec<CertificateDer<'static>>>,
    /// What we call ourselves in `EHLO`.
    own_name: String,
}

#[derive(Clone, Copy, PartialEq)]
enum SmtpSecurity {
    Tls,
    StartTls,
    /// On loopback, where a local relay often offers STARTTLS with a certificate that nobody could verify.
    Plain,
}

pub(super) struct DeliveryFailure {
    pub reason: String,
    /// Another attempt would end the same way.
    pub is_final: bool,
}

impl SmtpServer {
    /// Reads the files that the settings name, and connects to nothing. No message repeats the URL.
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let mail = &settings.mail;
        let url = read_url(mail.url.as_ref().map_or("", Secret::expose));
        let url = url.map_err(|fault| settings.problem("mail.url", fault))?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_ascii_lowercase();
        let is_local = host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
        let (security, usual_port) = match url.scheme() {
            "smtps" => (SmtpSecurity::Tls, 465),
            _ if is_local && mail.ca.is_none() => (SmtpSecurity::Plain, 25),
            _ => (SmtpSecurity::StartTls, if is_local { 25 } else { 587 }),
        };
        let from = mail.from.as_deref().ok_or("is missing. Add the sender, such as `from: sign-in@example.com`");
        let from = from.and_then(Mailbox::parse).map_err(|fault| settings.problem("mail.from", fault))?;
        let public_name = settings.public_url.as_ref().and_then(|url| url.0.domain());
        Ok(Self {
            port: url.port().unwrap_or(usual_port),
            login: login(settings, &url)?,
            authorities: mail.ca.as_deref().map(authorities).transpose()?,
            own_name: public_name.unwrap_or(from.domain()).into(),
            host,
            security,
            from,
        })
    }

    /// Without a message, it only connects and logs in.
    pub async fn deliver(&self, message: Option<&Message>) -> Result<(), DeliveryFailure> {
        let outcome = timeout(TIMEOUT, self.converse(message)).await.unwrap_or(Err(Error::Timeout));
        outcome.map_err(|error| DeliveryFailure {
            is_final: matches!(&error, Error::UnexpectedReply(reply) | Error::AuthenticationFailed(reply) if reply.code >= 500),
            reason: format!("{}:{}: {}", self.host, self.port, self.explain(error)),
        })
    }

    async fn converse(&self, message: Option<&Message>) -> Result<(), Error> {
        let mut client = SmtpClient { stream: TcpStream::connect((&*self.host, self.port)).await?, timeout: TIMEOUT };
        if self.security == SmtpSecurity::Tls {
            let mut client = client.into_tls(&self.tls()?, &self.host).await?;
            await_greeting(&mut client).await?;
            return self.submit(client, message).await;
        }
        await_greeting(&mut client).await?;
        // A server that takes a password only over TLS may be on loopback too.
        if self.security == SmtpSecurity::Plain && self.login.is_none() {
            return self.submit(client, message).await;
        }
        let offer = client.ehlo(&self.own_name).await?;
        match self.security {
            SmtpSecurity::Plain if offer.auth_mechanisms != 0 => self.submit(client, message).await,
            _ if offer.has_capability(EXT_START_TLS) => {
                self.submit(client.start_tls(&self.tls()?, &self.host).await?, message).await
            }
            SmtpSecurity::Plain => Err(Error::UnsupportedAuthMechanism),
            _ => Err(Error::MissingStartTls),
        }
    }

    async fn submit<S: AsyncRead + AsyncWrite + Unpin>(
        &self,
        mut client: SmtpClient<S>,
        message: Option<&Message>,
    ) -> Result<(), Error> {
        let offer = client.ehlo(&self.own_name).await?;
        if let Some((user, password)) = &self.login {
            client.authenticate(Credentials::new(user.as_str(), password.expose()), &offer).await?;
        }
        if let Some(message) = message {
            let mut parameters = Parameters::new();
            // A server without the extension refuses such an address itself, and its answer goes to the log.
            if !(self.from.address().is_ascii() && message.to.address().is_ascii())
                && offer.has_capability(EXT_SMTP_UTF8)
            {
                parameters.add("SMTPUTF8");
            }
            client.mail_from(self.from.address(), &parameters).await?;
            client.rcpt_to(message.to.address(), &Parameters::new()).await?;
            client.data(message.to_bytes(&self.from)).await?;
        }
        // The server has the mail by now, so nothing that follows may cause a second attempt.
        let _ = timeout(Duration::from_secs(1), client.quit()).await;
        Ok(())
    }

    fn tls(&self) -> Result<TlsConnector, Error> {
        let builder =
            ClientConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| Error::Tls(error.into()))?;
        let builder = match &self.authorities {
            Some(authorities) => trust::only(authorities.clone(), builder).ok_or(Error::InvalidTLSName)?,
            None => builder.with_root_certificates(trust::system_roots()),
        };
        Ok(Arc::new(builder.with_no_client_auth()).into())
    }

    fn explain(&self, error: Error) -> String {
        let other_scheme = if self.security == SmtpSecurity::Tls { "smtp://" } else { "smtps://" };
        match error {
            Error::MissingStartTls => "it does not offer STARTTLS, so nothing was sent. Use its port 587 or 465".into(),
            Error::Tls(error) if matches!(*error, rustls::Error::InvalidCertificate(_)) => {
                format!("{error}. If it has an authority of its own, name that in `mail.ca`")
            }
            Error::Tls(error) => format!("TLS failed: {error}. This port may need {other_scheme}"),
            Error::Timeout | Error::UnparseableReply => {
                format!("it did not answer as an SMTP server does. This port may need {other_scheme}")
            }
            Error::AuthenticationFailed(reply) => {
                format!("it refused the login with {}. Check `mail.url` and `mail.passwordFile`", reply.code)
            }
            Error::UnsupportedAuthMechanism => {
                "it offers neither AUTH PLAIN nor AUTH LOGIN for the user in `mail.url`".into()
            }
            // A spam filter may quote the link that it dislikes.
            Error::UnexpectedReply(reply) => {
                format!("it answered {} {}", reply.code, reply.message.split("token").next().unwrap_or_default())
            }
            other => other.to_string(),
        }
    }
}

async fn await_greeting<S: AsyncRead + AsyncWrite + Unpin>(client: &mut SmtpClient<S>) -> Result<(), Error> {
    let greeting = client.read().await?;
    if greeting.code == 220 { Ok(()) } else { Err(Error::UnexpectedReply(greeting)) }
}

fn read_url(text: &str) -> Result<Url, &'static str> {
    let is_server = |url: &Url| {
        matches!(url.scheme(), "smtp" | "smtps")
            && url.host_str().is_some_and(|host| !host.is_empty())
            && matches!(url.path(), "" | "/")
            && url.query().or(url.fragment()).is_none()
    };
    Url::parse(text.trim()).ok().filter(is_server).ok_or(
        "must be like smtp://user@mail.example.com:587 or smtps://user@mail.example.com, with no path or query. \
         Put the password in `mail.passwordFile`",
    )
}

fn login(settings: &Settings, url: &Url) -> Result<Option<(String, Secret)>, Problem> {
    let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let fault = |message| Err(settings.problem("mail.passwordFile", message));
    let password: Secret = match (url.username(), url.password(), &settings.mail.password_file) {
        ("", None, None) => return Ok(None),
        ("", ..) => return Err(settings.problem("mail.url", "has no user for the password. Write smtp://user@host")),
        (_, None, None) => return fault("is missing, and the user in `mail.url` needs a password"),
        (_, Some(_), Some(_)) => return fault("is given although `mail.url` has a password. Remove one of the two"),
        (_, Some(password), None) => decode(password).as_str().into(),
        (_, None, Some(file)) => {
            match read_text(file)?.lines().filter(|line| !line.trim().is_empty()).collect::<Vec<_>>()[..] {
                [password] => password.into(),
                _ => return fault("must hold one line, with the password"),
            }
        }
    };
    if password.expose().is_empty() { fault("is empty") } else { Ok(Some((decode(url.username()), password))) }
}

fn authorities(path: &Path) -> Result<Vec<CertificateDer<'static>>, Problem> {
    let certificates = pem::certificates(path)?;
    let (usable, _) = rustls::RootCertStore::empty().add_parsable_certificates(certificates.iter().cloned());
    if usable > 0 {
        Ok(certificates)
    } else {
        Err(Problem::new(path.display(), "holds no certificate that can be read"))
    }
}
