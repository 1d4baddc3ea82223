//! The HTTP hook: a service of the operator's checks the login and the password.

use std::time::Duration;

use async_trait::async_trait;
use http::{HeaderValue, StatusCode};
use serde_json::{Map, Value, json};
use url::Url;

use super::{
    claims::{is_true, text, texts},
    client::ExternalClient,
    link::ExternalLink,
    mapping::{ExternalIdentity, Mapping},
    section::SettingsSection,
    url_policy::UrlPolicy,
};
use crate::{
    config::{self, ExternalProvider, Secret},
    store::Finding,
    token::random,
    users::{Provider, Unavailable, User, Verdict},
};

pub struct HookProvider {
    client: ExternalClient,
    url: Url,
    authorization: Option<Secret>,
    mapping: Mapping,
    max_session_age: Duration,
}

impl HookProvider {
    pub(super) fn new(section: &mut SettingsSection, provider: &ExternalProvider, hook: &config::Hook) -> Option<Self> {
        let link = section.record(ExternalLink::to(provider));
        let url = section.check("hook.url", UrlPolicy::of(provider).http_url(&hook.url));
        let secret = section.secret("hook.secret", &hook.secret, &hook.secret_file);
        let authorization = secret.map(|secret| Secret::from(format!("Bearer {}", secret.expose())));
        if authorization.as_ref().is_some_and(|value| HeaderValue::from_str(value.expose()).is_err()) {
            section.add_fault("hook.secret", "must be one line, to fit in a header");
        }
        Some(Self {
            client: section.client(link?)?,
            url: url?,
            authorization,
            mapping: Mapping::of(provider),
            max_session_age: provider.max_session_age.get(),
        })
    }

    /// Tests the hook with a made-up login, which it should not know.
    pub(super) async fn probe(&self) -> Result<Option<Finding>, Unavailable> {
        let login = format!("doorkeeper-check-{}@example.invalid", hex::encode(random::bytes::<8>()));
        Ok(match self.authenticate(&login, &random::text::<24>()).await? {
            Verdict::Accepted(_) => {
                Some(Finding::Error("it accepts a made-up login and password, so anyone could sign in".into()))
            }
            Verdict::Disabled => Some(Finding::Warning(
                "it answers 403 for a made-up login, where 404 is expected. Check `hook.secret`".into(),
            )),
            Verdict::WrongPassword => Some(Finding::Warning(
                "it answers 401 for a made-up login, where 404 is expected, so later providers are never asked. \
                 If it refuses the gateway itself, check `hook.secret`"
                    .into(),
            )),
            Verdict::UnknownLogin => None,
        })
    }

    fn user(&self, login: &str, record: &Map<String, Value>) -> Option<User> {
        let field = |name| record.get(name).and_then(text);
        self.mapping.user(ExternalIdentity {
            id: field("uid")?,
            login: field("login").or_else(|| Some(login.into())),
            display_name: field("displayName"),
            verified_email: field("email").filter(|_| is_true(record.get("emailVerified"))),
            groups: texts(record.get("groups")),
            ..ExternalIdentity::default()
        })
    }
}

#[async_trait]
impl Provider for HookProvider {
    fn name(&self) -> &str {
        &self.mapping.name
    }

    fn is_outside(&self) -> bool {
        true
    }

    async fn authenticate(&self, login: &str, password: &str) -> Result<Verdict, Unavailable> {
        let body = json!({"login": login, "password": password}).to_string();
        let authorization = self.authorization.as_ref().map(Secret::expose);
        let answer = self.client.post(&self.url, authorization, "application/json", body).await?;
        match answer.status {
            StatusCode::UNAUTHORIZED => Ok(Verdict::WrongPassword),
            StatusCode::FORBIDDEN => Ok(Verdict::Disabled),
            StatusCode::NOT_FOUND => Ok(Verdict::UnknownLogin),
            _ => match self.user(login, &self.client.json("its answer", &answer)?) {
                Some(user) => Ok(Verdict::Accepted(user)),
                None => Err(self.client.link.unavailable("its answer has no usable `uid`")),
            },
        }
    }

    async fn authenticate_with_cause(
        &self,
        login: &str,
        password: &str,
    ) -> Result<(Verdict, Option<String>), Unavailable> {
        let verdict = self.authenticate(login, password).await?;
        let cause = match verdict {
            Verdict::WrongPassword => "the hook answered 401, so the password is wrong",
            Verdict::Disabled => "the hook answered 403, so the user is disabled",
            _ => return Ok((verdict, None)),
        };
        Ok((verdict, Some(format!("{cause}. If it does so for everyone, check `hook.secret`"))))
    }

    async fn find(&self, _uid: &str) -> Result<Option<User>, Unavailable> {
        Ok(None)
    }

    fn max_session_age(&self) -> Option<Duration> {
        Some(self.max_session_age)
    }

    /// Asks with a password that is surely wrong, so that the service needs no second route.
    async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        Ok(self.authenticate(login, &random::text::<24>()).await? != Verdict::UnknownLogin)
    }
}
