//! The link that `pages.help` puts on the pages.

use percent_encoding::percent_decode_str;
use url::Url;

pub(super) struct HelpLink {
    pub address: String,
    /// The mail address is spelled out, for people whose browser has no mail program.
    pub recipient: Option<String>,
}

impl HelpLink {
    /// Other schemes are refused, because a link such as `javascript:` would run on the sign-in page.
    pub fn new(text: &str) -> Result<Self, &'static str> {
        const EXPECTED: &str = "expected a URL like https://example.com/help, or one like mailto:help@example.com";
        let url = Url::parse(text).map_err(|_| EXPECTED)?;
        let recipient = percent_decode_str(url.path()).decode_utf8_lossy();
        let is_mailbox = recipient.split_once('@').is_some_and(|(name, host)| !name.is_empty() && !host.is_empty());
        let recipient = match url.scheme() {
            "http" | "https" if url.authority().contains('@') => {
                return Err("has a user name or a password in it, which every visitor would see. Take it out");
            }
            "http" | "https" => None,
            "mailto" if is_mailbox && url.cannot_be_a_base() => Some(recipient.into_owned()),
            _ => return Err(EXPECTED),
        };
        Ok(Self { address: url.into(), recipient })
    }
}
