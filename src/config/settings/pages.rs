//! Settings for people in browsers.

use std::path::PathBuf;

use super::{Settings, faults::Faults};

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

    pub(super) fn check_pages(&self, faults: &mut Faults) {
        faults.require(!self.pages.name.trim().is_empty(), "pages.name", "cannot be empty");
        let PageCookie { name: Some(name), domain } = &self.pages.cookie else { return };
        let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        if !(1..=64).contains(&name.len()) || !name.bytes().all(is_in_name) {
            faults.add("pages.cookie.name", "is no cookie name. Use up to 64 letters, digits, `-`, `_` and `.`");
        }
        if domain.is_some() && name.starts_with("__Host-") {
            let message = "browsers refuse a `__Host-` cookie with a domain. Begin it with `__Secure-`";
            faults.add("pages.cookie.name", message);
        }
    }
}
