//! What `init` needs to know: from a flag, else by asking, else the default.

use std::net::IpAddr;

use crate::{
    cli::{
        domain::{ALL_ADDRESSES, Domain, DomainFlags},
        password::PasswordInput,
    },
    config::{PasswordRules, Problem, PublicUrl, Settings, Sources, StoreKind},
    proxy::Target,
    store::Stores,
    users::{check_login, password_rules},
};

#[derive(clap::Args, Default, PartialEq)]
pub struct Flags {
    /// The service to protect [default: whoami, which shows what a backend would get]
    #[arg(long, value_name = "URL")]
    upstream: Option<String>,
    /// The address to listen on [default: 127.0.0.1]
    #[arg(long, value_name = "ADDRESS")]
    host: Option<String>,
    /// The port to listen on [default: 6100]
    #[arg(long, value_name = "N")]
    port: Option<String>,
    /// How browsers reach the gateway, such as https://app.example.com
    #[arg(long, value_name = "URL", conflicts_with = "domain")]
    public_url: Option<String>,
    #[command(flatten)]
    domain: DomainFlags,
    /// Where sessions are kept. Several gateways need redis or postgres [default: sqlite]
    #[arg(long, value_parser = ["sqlite", "redis", "postgres"])]
    store: Option<String>,
    /// The URL of Redis or PostgreSQL
    #[arg(long, value_name = "URL", requires = "store")]
    store_url: Option<String>,
}

pub struct Answers {
    pub upstream: String,
    pub host: IpAddr,
    pub port: u16,
    pub public_url: Option<String>,
    pub domain: Option<Domain>,
    pub store: StoreKind,
    pub store_url: Option<String>,
}

pub struct FirstUser {
    pub login: String,
    pub password: String,
    pub is_made_up: bool,
}

struct Prompt<'a> {
    flag: &'a str,
    prompt: &'a str,
    default: &'a str,
}

impl Answers {
    /// `sources` has no file yet, but its variables may name a certificate authority.
    pub fn gather(mut flags: Flags, sources: &Sources, may_ask: bool) -> Result<Self, Problem> {
        let domain = flags.domain.read(|| sources.collect_errors().0)?;
        if let Some(Domain { name, .. }) = &domain {
            flags.host.get_or_insert(ALL_ADDRESSES.into());
            flags.port.get_or_insert("80".into());
            flags.public_url = Some(format!("https://{name}"));
        }
        let question = |flag, prompt, default| Prompt { flag, prompt, default };
        let upstream = question("--upstream", "The URL of the service to protect; whoami is a stand-in", "whoami");
        let upstream = upstream.answer(flags.upstream, may_ask, |url| match url {
            "whoami" => Ok(url.to_owned()),
            _ => url.parse::<Target>().map(|_| url.to_owned()).map_err(str::to_owned),
        })?;
        let host = question("--host", "The address to listen on; 0.0.0.0 lets other machines in", "127.0.0.1");
        let host = host.answer(flags.host, may_ask, |host| match host {
            "localhost" => Ok([127, 0, 0, 1].into()),
            _ => host.parse().map_err(|_| "expected an address, such as 127.0.0.1 or 0.0.0.0".into()),
        })?;
        let port = question("--port", "The port", "6100")
            .answer(flags.port, may_ask, |port| port.parse().map_err(|_| "expected a number up to 65535".into()))?;
        let public_url = question("--public-url", "The URL at which browsers reach it, if that is another", "");
        let public_url = public_url.answer(flags.public_url, may_ask, |url| match url {
            "" => Ok(None),
            _ => PublicUrl::try_from(url.to_owned()).map(|_| Some(url.to_owned())).map_err(str::to_owned),
        })?;
        let store =
            question("--store", "Where to keep sessions: sqlite, or for several gateways redis or postgres", "sqlite");
        let store = store.answer(flags.store, may_ask, |store| match store.to_lowercase().as_str() {
            "sqlite" => Ok(StoreKind::Sqlite),
            "redis" => Ok(StoreKind::Redis),
            "postgres" | "postgresql" => Ok(StoreKind::Postgres),
            _ => Err("expected sqlite, redis or postgres".into()),
        })?;
        let default =
            if store == StoreKind::Redis { "redis://127.0.0.1:6379" } else { "postgres://127.0.0.1/doorkeeper" };
        let store_url = match (store, flags.store_url) {
            (StoreKind::Sqlite, None) => None,
            (StoreKind::Sqlite, Some(_)) => return Err(Problem::new("--store-url", "is for redis and postgres only")),
            (_, url) => Some(
                question("--store-url", "Its URL", default).answer(url, may_ask, |url| read_store_url(store, url))?,
            ),
        };
        Ok(Self { upstream, host, port, public_url, domain, store, store_url })
    }
}

impl FirstUser {
    pub fn gather(
        login: Option<String>,
        password: &PasswordInput,
        rules: &PasswordRules,
        may_ask: bool,
    ) -> Result<Self, Problem> {
        let question = Prompt { flag: "--admin", prompt: "The login of the first admin", default: "admin" };
        let read = |login: &str| check_login(login).map(|()| login.to_owned()).map_err(str::to_owned);
        let login = question.answer(login, may_ask, read)?;
        let given = if password.password_stdin {
            let password = password.read()?;
            password_rules::check(rules, &password, &login)
                .map_err(|fault| Problem::new("--password-stdin", format!("the password {fault}")))?;
            password
        } else if may_ask {
            ask_for_password(rules, &login).map_err(|error| Problem::new("password", error))?
        } else {
            String::new()
        };
        let is_made_up = given.is_empty();
        Ok(Self { login, password: if is_made_up { password_rules::made_up(rules) } else { given }, is_made_up })
    }
}

impl Prompt<'_> {
    /// A bad flag is an error. A bad answer is asked for again.
    fn answer<T>(
        &self,
        given: Option<String>,
        may_ask: bool,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, Problem> {
        let text = match given {
            Some(text) => text,
            None if may_ask => {
                let input = dialoguer::Input::<String>::new().with_prompt(self.prompt).default(self.default.into());
                let input = input.show_default(!self.default.is_empty());
                let typed = input.validate_with(|text: &String| read(text.trim()).map(drop)).interact();
                typed.map_err(|error| Problem::new(self.flag, error))?
            }
            None => self.default.into(),
        };
        read(text.trim()).map_err(|message| Problem::new(self.flag, message))
    }
}

/// Empty if one is to be made up.
fn ask_for_password(rules: &PasswordRules, login: &str) -> dialoguer::Result<String> {
    let ask = |prompt: &str| {
        dialoguer::Password::new().with_prompt(prompt).allow_empty_password(true).report(false).interact()
    };
    loop {
        let password = ask("A password, or nothing to have one made up")?;
        match password_rules::check(rules, &password, login) {
            _ if password.is_empty() => return Ok(password),
            Err(fault) => eprintln!("It {fault}."),
            Ok(()) if ask("Again")? == password => return Ok(password),
            Ok(()) => eprintln!("They differ."),
        }
    }
}

/// Nothing is connected.
fn read_store_url(store: StoreKind, url: &str) -> Result<String, String> {
    let mut settings = Settings::default();
    (settings.token_store, settings.redis.client.url, settings.postgres.url) =
        (store, Some(url.into()), Some(url.into()));
    Stores::new(&settings).map(|_| url.to_owned()).map_err(|problem| problem.message)
}
