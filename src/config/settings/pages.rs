//! Settings for people in browsers.

use std::path::PathBuf;

use super::macros::section;

section! {
    /// The sign-in and account pages, under `auth.prefix`, and the cookies that they set.
    Pages {
        /// Without the pages, a browser gets the same JSON errors as any other client. `auth.enabled: false` turns them off too.
        enabled: bool = true,
        /// What the pages call your site.
        name: String = "doorkeeper".into(),
        /// An SVG, PNG, JPEG, GIF or WebP file of up to 256 KiB.
        logo: Option<PathBuf>,
        /// Where people can get help: a URL, or `mailto:` and an address. The pages link to it.
        help: Option<String>,
        /// With `false`, the sign-in page offers only single sign-on. Passwords still work on the JSON routes.
        password_form: bool = true,
        /// `auto` follows each browser's `Accept-Language`. A tag such as `de` sets one language for everyone.
        language: String = "auto".into(),
        /// A folder of Fluent files, such as `it.ftl`, that add a language or replace single texts.
        messages: Option<PathBuf>,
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
