//! The gateway as an OAuth app of GitHub, or of a GitHub Enterprise Server.

use serde::Deserialize;
use url::Url;

use super::{
    account::GitHubAccount,
    api::{GitHubApi, below},
};
use crate::{
    config::{self, ExternalProvider, Secret},
    token::random,
    users::{
        Unavailable,
        external::{
            client::{ExternalClient, JSON},
            explained::Explained,
            link::ExternalLink,
            mapping::Mapping,
            oauth::{Attempt, FORM, Failure, OAuthError, SignIn, SsoPrompt, form},
            section::SettingsSection,
            url_policy::UrlPolicy,
        },
    },
};

pub struct GitHubClient {
    client: ExternalClient,
    settings: config::GitHub,
    client_secret: Secret,
    site: Url,
    api: Url,
    mapping: Mapping,
}

#[derive(Deserialize)]
struct GitHubToken {
    access_token: String,
}

impl GitHubClient {
    pub(in crate::users::external) fn new(
        section: &mut SettingsSection,
        provider: &ExternalProvider,
        github: &config::GitHub,
    ) -> Option<Self> {
        let link = section.record(ExternalLink::to(provider));
        let policy = UrlPolicy::of(provider);
        let client_secret = section.secret("github.clientSecret", &github.client_secret, &github.client_secret_file);
        let api = github.api_url.as_ref().map(|url| section.check("github.apiUrl", policy.http_url(url)));
        let site = section.check("github.url", policy.http_url(&github.url))?;
        // GitHub ignores case in the names of organizations and teams.
        let mut mapping = Mapping::of(provider);
        for (group, roles) in std::mem::take(&mut mapping.group_roles) {
            mapping.group_roles.entry(group.to_ascii_lowercase()).or_default().extend(roles);
        }
        Some(Self {
            client: section.client(link?)?,
            settings: github.clone(),
            client_secret: client_secret?,
            api: api.unwrap_or_else(|| Some(api_of(&site)))?,
            site,
            mapping,
        })
    }

    pub fn label(&self) -> &str {
        &self.settings.label
    }

    /// GitHub cannot be asked for a fresh sign-in, so a re-authentication is an ordinary one.
    pub fn authorize(&self, redirect_uri: &str, prompt: SsoPrompt, now: u64) -> (Url, Attempt) {
        let mut url = below(&self.site, "login/oauth/authorize");
        let attempt = Attempt::begin(&self.mapping.name, &mut url, redirect_uri, now);
        let wants_choice = matches!(prompt, SsoPrompt::SelectAccount | SsoPrompt::Login);
        url.query_pairs_mut()
            .append_pair("client_id", &self.settings.client_id)
            .append_pair("scope", if self.needs_memberships() { "user:email read:org" } else { "user:email" })
            .extend_pairs(wants_choice.then_some(("prompt", "select_account")));
        (url, attempt)
    }

    pub async fn redeem(&self, attempt: &Attempt, query: &str, now: u64) -> Result<SignIn, Explained<Failure>> {
        let code = attempt.answered_by(&self.mapping.name, query, now)?.code()?;
        let read_account = async {
            let token = self.exchange(attempt.token_request(&code)).await?;
            let api = GitHubApi::new(&self.client, &self.api, &token);
            Ok::<_, Explained<Failure>>(GitHubAccount::read(&api, self.needs_memberships()).await?)
        };
        let account = self.client.link.within_timeout(read_account).await?;
        let admission = account.check(&self.settings.allow);
        let no_user = || self.client.link.unavailable("its user has no usable `id`");
        let user = self.mapping.user(account.into_identity()).ok_or_else(no_user)?;
        match admission {
            Ok(()) => Ok(SignIn { user, sid: None, amr: Vec::new(), auth_time: None, id_token: None }),
            Err(reason) => Err(Explained::new(Failure::NotAllowed { uid: user.uid }, reason)),
        }
    }

    /// Tests the client's credentials with a made-up code, which GitHub looks at only if they are right.
    pub(in crate::users::external) async fn probe(&self) -> Result<(), Unavailable> {
        let code = hex::encode(random::bytes::<10>());
        match self.exchange(vec![("code", &code)]).await.map_err(|explained| explained.error) {
            Err(Failure::Unavailable(unavailable)) => Err(unavailable),
            Err(_) => self.client.get(&self.api, None, JSON).await.map(drop),
            Ok(_) => Err(self.client.link.unavailable("its token endpoint accepts a made-up code")),
        }
    }

    async fn exchange(&self, request: Vec<(&str, &str)>) -> Result<String, Explained<Failure>> {
        let credentials =
            [("client_id", self.settings.client_id.as_str()), ("client_secret", self.client_secret.expose())];
        let fields = [&request[..], &credentials].concat();
        let answer =
            self.client.post(&below(&self.site, "login/oauth/access_token"), None, FORM, form(&fields)).await?;
        if let Some(error) = OAuthError::in_answer(&answer, &fields, &[]) {
            return Err(error.into_failure(&self.client.link));
        }
        let token =
            self.client.json::<GitHubToken>("the answer of its token endpoint", &answer).map_err(|mut error| {
                // That is its answer to a client that it does not know.
                if answer.status == http::StatusCode::NOT_FOUND {
                    error.reason += ". Check `clientId` and `url`";
                }
                error
            });
        Ok(token?.access_token)
    }

    fn needs_memberships(&self) -> bool {
        let allow = &self.settings.allow;
        !allow.orgs.is_empty() || !allow.teams.is_empty() || !self.mapping.group_roles.is_empty()
    }
}

/// GitHub's own sites have their API on a subdomain, and an Enterprise Server has it under a path.
fn api_of(site: &Url) -> Url {
    let mut api = site.clone();
    match site.host_str().map(|host| host.trim_start_matches("www.")) {
        Some(host) if host == "github.com" || host.ends_with(".ghe.com") => {
            api.set_path("");
            api.set_host(Some(&format!("api.{host}"))).map_or_else(|_| site.clone(), |()| api)
        }
        _ => below(site, "api/v3"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_api_follows_from_the_site() {
        for (site, api) in [
            ("https://github.com", "https://api.github.com/"),
            ("https://acme.ghe.com/", "https://api.acme.ghe.com/"),
            ("https://git.example.com:8443/", "https://git.example.com:8443/api/v3"),
        ] {
            assert_eq!(api_of(&site.parse().unwrap()).as_str(), api);
        }
    }
}
