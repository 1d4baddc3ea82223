//! Which paths are the gateway's own.

use super::endpoints::{AdminEndpoint, AuthEndpoint, CredentialEndpoint, Endpoint, FeathersEndpoint, TokenEndpoint};
use crate::config::{Problem, Settings};

const TOKEN_PATHS: [(&str, TokenEndpoint); 5] = [
    ("/token/session", TokenEndpoint::Session),
    ("/token/login", TokenEndpoint::Login),
    ("/token", TokenEndpoint::Inspect),
    ("/tokens", TokenEndpoint::EndAll),
    ("/.well-known/jwks.json", TokenEndpoint::Jwks),
];
const FEATHERS_PATHS: [(&str, FeathersEndpoint); 2] =
    [("/authentication", FeathersEndpoint::Authentication), ("/refresh-tokens", FeathersEndpoint::RefreshTokens)];

pub struct Paths {
    entries: Vec<(String, Endpoint)>,
    /// For each byte, whether one of the paths has it after its first slash. Most requests are settled by that.
    initials: [bool; 256],
}

impl Paths {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        Problem::first_or(Self::collect_errors(settings))
    }

    /// Every problem with the paths in the settings, and the paths that have none.
    pub fn collect_errors(settings: &Settings) -> (Self, Vec<Problem>) {
        let mut paths = Self { entries: Vec::new(), initials: [false; 256] };
        let mut problems = Vec::from_iter(paths.add_token(settings));
        for (path, endpoint) in FEATHERS_PATHS.into_iter().filter(|_| settings.feathers.enabled) {
            paths.add(path.into(), Endpoint::Feathers(endpoint));
        }
        if settings.auth.enabled {
            problems.extend(paths.add_auth(settings));
        }
        (paths, problems)
    }

    /// The endpoint, and the one further segment that some take, or else an empty text.
    #[inline]
    pub fn find<'a>(&self, path: &'a str) -> Option<(Endpoint, &'a str)> {
        if !self.initials[usize::from(*path.as_bytes().get(1)?)] {
            return None;
        }
        self.entries.iter().find_map(|(own, endpoint)| match path.strip_prefix(own.as_str())? {
            "" => Some((*endpoint, "")),
            rest => {
                let id =
                    rest.strip_prefix('/').filter(|id| endpoint.takes_id() && !id.is_empty() && !id.contains('/'))?;
                Some((*endpoint, id))
            }
        })
    }

    pub fn entries(&self) -> &[(String, Endpoint)] {
        &self.entries
    }

    pub fn all(&self) -> impl Iterator<Item = String> {
        let with_id = self.entries.iter().filter(|(_, endpoint)| endpoint.takes_id());
        self.entries.iter().map(|(path, _)| path.clone()).chain(with_id.map(|(path, _)| format!("{path}/{{id}}")))
    }

    pub fn refresh(&self) -> &str {
        let refresh = self.entries.iter().find(|(_, endpoint)| *endpoint == Endpoint::Auth(AuthEndpoint::Refresh));
        refresh.map_or("/", |(path, _)| path)
    }

    fn add_token(&mut self, settings: &Settings) -> Option<Problem> {
        for (path, endpoint) in TOKEN_PATHS.into_iter().filter(|_| settings.token.enabled) {
            let path = format!("{}{path}", settings.token.base_path());
            if let Some(fault) = self.fault_of(&path, settings) {
                return Some(settings.problem("token.prefix", fault));
            }
            self.add(path, Endpoint::Token(endpoint));
        }
        None
    }

    fn add_auth(&mut self, settings: &Settings) -> Vec<Problem> {
        let mut problems: Vec<Problem> = Vec::new();
        let (prefix, placed) = (settings.auth.base_path(), &settings.auth.paths);
        let auth = |name, endpoint, placed| (name, Endpoint::Auth(endpoint), placed);
        let own = |name, endpoint| (name, Endpoint::Credentials(endpoint), &None);
        for (name, endpoint, placed) in [
            auth("me", AuthEndpoint::Me, &None),
            auth("password", AuthEndpoint::Password, &None),
            auth("account/reauthenticate", AuthEndpoint::Reauthenticate, &None),
            auth("sessions", AuthEndpoint::Sessions, &None),
            own("second-factor", CredentialEndpoint::Factor),
            own("second-factor/secret", CredentialEndpoint::Secret),
            own("second-factor/recovery-codes", CredentialEndpoint::RecoveryCodes),
            own("api-keys", CredentialEndpoint::ApiKeys),
            ("admin/second-factors", Endpoint::Admin(AdminEndpoint::Factors), &None),
            ("admin/api-keys", Endpoint::Admin(AdminEndpoint::ApiKeys), &None),
            ("admin/invitations", Endpoint::Admin(AdminEndpoint::Invitations), &None),
            ("admin/users", Endpoint::Admin(AdminEndpoint::Users), &None),
            ("admin/sessions", Endpoint::Admin(AdminEndpoint::Sessions), &None),
            auth("register", AuthEndpoint::Register, &placed.register),
            auth("login", AuthEndpoint::Login, &placed.login),
            auth("logout", AuthEndpoint::Logout, &placed.logout),
            auth("refresh", AuthEndpoint::Refresh, &placed.refresh),
        ] {
            let (key, path) = match placed {
                Some(path) => (format!("auth.paths.{name}"), path.clone()),
                None => ("auth.prefix".into(), format!("{prefix}/{name}")),
            };
            let Some(fault) = self.fault_of(&path, settings) else {
                self.add(path, endpoint);
                continue;
            };
            // A bad prefix spoils every path below it, and is reported once.
            if problems.iter().all(|problem| problem.key.as_ref() != Some(&key)) {
                problems.push(settings.problem(&key, fault));
            }
        }
        problems
    }

    /// Why one of our routes cannot be at `path`.
    fn fault_of(&self, path: &str, settings: &Settings) -> Option<String> {
        let after_verify = path.strip_prefix(settings.auth.base_path()).and_then(|rest| rest.strip_prefix("/verify"));
        let is_forward_auth =
            after_verify.is_some_and(|rest| ["", "/nginx"].contains(&rest) || rest.starts_with("/envoy"));
        if !is_plain_path(path) {
            Some("must begin with `/` and hold only letters, digits and `/-_.~`".into())
        } else if self.find(path).is_some() || is_forward_auth {
            Some(format!("{path} is already one of the gateway's routes. Choose another"))
        } else {
            None
        }
    }

    fn add(&mut self, path: String, endpoint: Endpoint) {
        if let Some(&initial) = path.as_bytes().get(1) {
            self.initials[usize::from(initial)] = true;
        }
        self.entries.push((path, endpoint));
    }
}

fn is_plain_path(path: &str) -> bool {
    let is_segment = |segment: &str| {
        !["", ".", ".."].contains(&segment)
            && segment.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte))
    };
    path.strip_prefix('/').is_some_and(|rest| rest.strip_suffix('/').unwrap_or(rest).split('/').all(is_segment))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_exact_paths_are_taken_from_the_backends() {
        let paths = Paths::new(&Settings::default()).unwrap();
        for path in ["/token", "/tokens", "/token/login", "/auth/login", "/auth/sessions/1", "/auth/admin/users/ann"] {
            assert!(paths.find(path).is_some(), "{path}");
        }
        for path in ["", "/", "/token/", "/tokenize", "/auth", "/auth/login/x", "/auth/sessions/1/2", "/authentication"]
        {
            assert!(paths.find(path).is_none(), "{path}");
        }
    }

    #[test]
    fn a_path_that_is_malformed_or_taken_is_refused_by_its_key() {
        for (prefix, login, key) in [
            ("auth", None, "auth.prefix"),
            ("/token", None, "auth.prefix"),
            ("/auth", Some("/in?x"), "auth.paths.login"),
            ("/auth", Some("/"), "auth.paths.login"),
            ("/auth", Some("/auth/me"), "auth.paths.login"),
        ] {
            let mut settings = Settings::default();
            (settings.auth.prefix, settings.auth.paths.login) = (prefix.into(), login.map(Into::into));
            assert!(Paths::new(&settings).err().unwrap().to_string().contains(key), "{prefix} {login:?}");
        }
    }
}
