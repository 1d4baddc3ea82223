//! Which paths are the gateway's own.

use super::{admin, auth, credentials, feathers, token};
use crate::config::{Problem, Settings};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Token(token::Endpoint),
    Auth(auth::Endpoint),
    Credentials(credentials::Endpoint),
    Admin(admin::Endpoint),
    Feathers(feathers::Endpoint),
}

pub struct Paths {
    entries: Vec<(String, Endpoint)>,
    /// For each byte, whether one of the paths has it after its first slash. Most requests are settled by that.
    initials: [bool; 256],
}

impl Paths {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let mut paths = Self { entries: Vec::new(), initials: [false; 256] };
        for (path, endpoint) in token::PATHS {
            paths.add(path.into(), Endpoint::Token(endpoint));
        }
        for (path, endpoint) in feathers::PATHS.into_iter().filter(|_| settings.feathers.enabled) {
            paths.add(path.into(), Endpoint::Feathers(endpoint));
        }
        if settings.auth.enabled {
            paths.add_auth(settings)?;
        }
        Ok(paths)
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
        let refresh = self.entries.iter().find(|(_, endpoint)| *endpoint == Endpoint::Auth(auth::Endpoint::Refresh));
        refresh.map_or("/", |(path, _)| path)
    }

    fn add_auth(&mut self, settings: &Settings) -> Result<(), Problem> {
        let (prefix, placed) = (settings.auth.base_path(), &settings.auth.paths);
        let auth = |name, endpoint, placed| (name, Endpoint::Auth(endpoint), placed);
        let own = |name, endpoint| (name, Endpoint::Credentials(endpoint), &None);
        for (name, endpoint, placed) in [
            auth("me", auth::Endpoint::Me, &None),
            auth("password", auth::Endpoint::Password, &None),
            auth("account/reauthenticate", auth::Endpoint::Reauthenticate, &None),
            auth("sessions", auth::Endpoint::Sessions, &None),
            own("second-factor", credentials::Endpoint::Factor),
            own("second-factor/secret", credentials::Endpoint::Secret),
            own("second-factor/recovery-codes", credentials::Endpoint::RecoveryCodes),
            own("api-keys", credentials::Endpoint::ApiKeys),
            ("admin/second-factors", Endpoint::Admin(admin::Endpoint::Factors), &None),
            ("admin/api-keys", Endpoint::Admin(admin::Endpoint::ApiKeys), &None),
            ("admin/users", Endpoint::Admin(admin::Endpoint::Users), &None),
            ("admin/sessions", Endpoint::Admin(admin::Endpoint::Sessions), &None),
            auth("register", auth::Endpoint::Register, &placed.register),
            auth("login", auth::Endpoint::Login, &placed.login),
            auth("logout", auth::Endpoint::Logout, &placed.logout),
            auth("refresh", auth::Endpoint::Refresh, &placed.refresh),
        ] {
            let (key, path) = match placed {
                Some(path) => (format!("auth.paths.{name}"), path.clone()),
                None => ("auth.prefix".into(), format!("{prefix}/{name}")),
            };
            if !is_plain_path(&path) {
                return Err(settings.problem(&key, "must begin with `/` and hold only letters, digits and `/-_.~`"));
            }
            if self.find(&path).is_some()
                || [format!("{prefix}/verify"), format!("{prefix}/verify/nginx")].contains(&path)
            {
                return Err(
                    settings.problem(&key, format!("{path} is already one of the gateway's routes. Choose another"))
                );
            }
            self.add(path, endpoint);
        }
        Ok(())
    }

    fn add(&mut self, path: String, endpoint: Endpoint) {
        if let Some(&initial) = path.as_bytes().get(1) {
            self.initials[usize::from(initial)] = true;
        }
        self.entries.push((path, endpoint));
    }
}

impl Endpoint {
    fn takes_id(self) -> bool {
        matches!(
            self,
            Self::Auth(auth::Endpoint::Sessions)
                | Self::Credentials(credentials::Endpoint::ApiKeys)
                | Self::Admin(_)
                | Self::Feathers(feathers::Endpoint::RefreshTokens)
        )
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
