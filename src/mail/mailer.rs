//! Writes a user a mail, if there is a server to send it through.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use super::{
    LinkMail, Notice,
    letters::Letter,
    message::{Mailbox, Message},
    outbox::Outbox,
    server::SmtpServer,
};
use crate::{
    auth::ClientInfo,
    config::{Problem, Settings},
    i18n::{Catalog, Language},
    telemetry::{clock, metrics::lock},
    users::{User, check_email},
};

/// Whoever registers someone else's address could otherwise flood it, by changing the password again and again.
const NOTICES_AN_HOUR: u32 = 20;

pub struct Mailer {
    settings: Arc<Settings>,
    /// `None` without `mail.url`.
    post: Option<(Catalog, Arc<Outbox>)>,
    /// The current hour, and how many notices of each kind each address has had in it.
    notices: Mutex<(u64, NoticeCounts)>,
}

type NoticeCounts = HashMap<(String, &'static str), u32>;

impl Mailer {
    /// It does not fail, because a fault in these settings must not stop a command that ends someone's access.
    pub fn new(settings: Arc<Settings>) -> Self {
        let post = settings.has_mail().then(|| (Catalog::collect_errors(&settings).0, Outbox::new(settings.clone())));
        Self { settings, post, notices: Mutex::default() }
    }

    /// Every problem with the settings under `mail`, and with the texts of the mails.
    pub fn faults(settings: &Settings) -> Vec<Problem> {
        let faults =
            || SmtpServer::new(settings).err().into_iter().chain(Catalog::collect_errors(settings).1).collect();
        if settings.has_mail() { faults() } else { Vec::new() }
    }

    /// Connects to the server and logs in, but sends nothing.
    pub async fn probe(settings: &Settings) -> Result<(), String> {
        let server = SmtpServer::new(settings).map_err(|problem| problem.message)?;
        server.deliver(None).await.map_err(|failure| failure.reason)
    }

    /// The address as the server gets it, or why no mail can be sent to it.
    pub fn recipient(address: &str) -> Result<String, &'static str> {
        Mailbox::new(None, address).map(|mailbox| mailbox.address().into())
    }

    /// Where this user's mail goes. A directory's login, such as a Windows logon name, only looks like an address.
    pub fn address_of<'a>(&self, user: &'a User) -> Option<&'a str> {
        let is_own = self.settings.owner_of_uid(&user.uid).is_none();
        user.email.as_deref().or(Some(user.login.as_str()).filter(|login| is_own && check_email(login).is_ok()))
    }

    /// Mails a link that works for `life` seconds, in the language of `client`. It says whether a mail is on its way.
    pub fn send_link(&self, kind: LinkMail, user: &User, link: &str, life: u64, client: Option<&ClientInfo>) -> bool {
        // Only an admin can have chosen the name of someone who is invited.
        let name = Some(user.display_name.as_str()).filter(|_| matches!(kind, LinkMail::Invitation));
        let write = |language: &Language| kind.letter(&self.settings, language, &user.login, link, life);
        self.compose(kind.name(), name, user, client, write).is_some_and(|(message, outbox)| outbox.push(message))
    }

    /// Tells a user of a change. `client` made it, unless an admin did.
    pub fn notify(&self, user: &User, notice: Notice, client: Option<&ClientInfo>) {
        let address = client.map(|client| client.address);
        let write = |language: &Language| notice.letter(&self.settings, language, &user.login, address);
        match self.compose(notice.name(), None, user, client, write) {
            Some((message, outbox)) if self.has_room_for(&message, clock::now()) => drop(outbox.push(message)),
            Some((message, _)) => Outbox::drop_mail(&message, "this address has had 20 such notices within the hour"),
            None => {}
        }
    }

    /// For the end of the process. It says whether every mail was sent.
    pub async fn close(&self, patience: Duration) -> bool {
        match &self.post {
            Some((_, outbox)) => outbox.close(patience).await,
            None => true,
        }
    }

    fn compose(
        &self,
        kind: &'static str,
        name: Option<&str>,
        user: &User,
        client: Option<&ClientInfo>,
        write: impl Fn(&Language) -> Letter,
    ) -> Option<(Message, &Arc<Outbox>)> {
        let (catalog, outbox) = self.post.as_ref()?;
        let to = self.address_of(user).ok_or("the user has no email address").and_then(|to| Mailbox::new(name, to));
        let to = to.inspect_err(|reason| tracing::info!(kind, uid = user.uid, reason, "no mail is sent")).ok()?;
        let (subject, body) =
            write(client.map_or(catalog.default_language(), |client| catalog.language(client.headers)));
        Some((Message::new(kind, to, &subject, body), outbox))
    }

    fn has_room_for(&self, message: &Message, now: u64) -> bool {
        let (hour, counts) = &mut *lock(&self.notices);
        if *hour != now / 3600 {
            (*hour, *counts) = (now / 3600, HashMap::new());
        }
        let count = counts.entry((message.to.address().to_lowercase(), message.kind)).or_default();
        *count = count.saturating_add(1);
        *count <= NOTICES_AN_HOUR
    }
}
