//! Settings for people in browsers.

use std::path::PathBuf;

use super::Settings;
use crate::config::Problem;

section! {
    /// The sign-in and account pages, under `auth.prefix`, and the cookies that they set.
    Pages {
        /// Without them, a browser gets 401 like any other client. `auth.enabled: false` turns them off too.
        enabled: bool = true,
        /// What the pages call your site.
        name: String = "doorkeeper".into(),
        /// An SVG, PNG, JPEG, GIF or WebP file of up to 256 KiB.
        logo: Option<PathBuf>,
        cookie: PageCookie,
    }
}

section! {
    PageCookie {
        /// What the cookies' names begin with. By default `doorkeeper`, with `__Host-` before it where `publicUrl` is
        /// HTTPS and there is no `domain`.
        name: Option<String>,
        /// Shares a session with all hosts under this domain.
        domain: Option<String>,
    }
}

impl Settings {
    pub fn has_pages(&self) -> bool {
        self.pages.enabled && self.auth.enabled
    }

    pub(super) fn check_pages(&self) -> Result<(), Problem> {
        let PageCookie { name, domain } = &self.pages.cookie;
        let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        let is_bad = |name: &String| !(1..=64).contains(&name.len()) || !name.bytes().all(is_in_name);
        let (key, message) = if self.pages.name.trim().is_empty() {
            ("pages.name", "cannot be empty")
        } else if name.as_ref().is_some_and(is_bad) {
            ("pages.cookie.name", "is no cookie name. Use up to 64 letters, digits, `-`, `_` and `.`")
        } else if domain.is_some() && name.as_ref().is_some_and(|name| name.starts_with("__Host-")) {
            ("pages.cookie.name", "browsers refuse a `__Host-` cookie with a domain. Begin it with `__Secure-`")
        } else {
            return Ok(());
        };
        Err(self.problem(key, message))
    }
}
