//! What all pages share: the name, the logo, the link to help, the style sheet, and the headers that lock a page down.

use std::{fs::File, io::Read, path::Path};

use askama::Template;
use aws_lc_rs::digest::{SHA256, digest};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use http::{HeaderValue, StatusCode, header};

use super::{form_error::FormError, help::HelpLink, way_back::FRAGMENT_SCRIPT};
use crate::{
    auth::ClientInfo,
    config::{Problem, Settings},
    web::Reply,
};

const STYLE: &str = include_str!("templates/style.css");
const DEFAULT_LOGO: &[u8] = include_bytes!("templates/logo.svg");
const MAX_LOGO_BYTES: u64 = 256 << 10;

/// Everything is in the page itself, so it is whole on any host, also where a proxy sends us nothing else.
pub(super) struct Theme {
    pub name: String,
    /// A `data:` URL.
    pub logo: String,
    pub help: Option<HelpLink>,
    pub style: &'static str,
    /// The fewest characters of a new password.
    pub min_password: usize,
    policy: String,
}

/// Where the forms of a page may lead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FormTarget {
    SameOrigin,
    /// Browsers hold every redirect after a form to `form-action`, also those that the application makes.
    AnyOrigin,
    /// Any origin, and the page may run the script that its links to OpenID providers need.
    Provider,
}

impl Theme {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let hash = hash(STYLE);
        Ok(Self {
            name: settings.pages.name.trim().into(),
            logo: Self::logo(settings)?,
            help: Self::help(settings)?,
            style: STYLE,
            min_password: settings.auth.passwords.min_length,
            policy: format!(
                "default-src 'none'; style-src 'sha256-{hash}'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
            ),
        })
    }

    pub fn logo(settings: &Settings) -> Result<String, Problem> {
        let logo = settings.pages.logo.as_deref().map_or(Ok(DEFAULT_LOGO.to_vec()), read_logo);
        let logo = logo.and_then(|bytes| Ok(format!("data:{};base64,{}", image_type(&bytes)?, BASE64.encode(&bytes))));
        logo.map_err(|message| settings.problem("pages.logo", message))
    }

    pub fn help(settings: &Settings) -> Result<Option<HelpLink>, Problem> {
        let help = settings.pages.help.as_deref().map(HelpLink::new).transpose();
        help.map_err(|message| settings.problem("pages.help", message))
    }

    pub fn render(&self, status: StatusCode, target: FormTarget, page: &impl Template) -> Reply {
        let mut reply = Reply::new(page.render().unwrap_or_default().into());
        *reply.status_mut() = status;
        let policy = match target {
            FormTarget::SameOrigin => format!("{}; form-action 'self'", self.policy),
            FormTarget::AnyOrigin => self.policy.clone(),
            FormTarget::Provider => format!("{}; script-src 'sha256-{}'", self.policy, hash(FRAGMENT_SCRIPT)),
        };
        let headers = reply.headers_mut();
        headers.extend(policy.try_into().map(|policy| (header::CONTENT_SECURITY_POLICY, policy)));
        for (name, value) in [
            ("content-type", "text/html; charset=utf-8"),
            ("x-content-type-options", "nosniff"),
            ("x-frame-options", "DENY"),
            // With `no-referrer`, browsers would send our own forms with `Origin: null`.
            ("referrer-policy", "same-origin"),
            ("accept-ch", ClientInfo::WANTED_HINTS),
        ] {
            headers.insert(name, HeaderValue::from_static(value));
        }
        reply
    }

    /// Renders a page with a form. If it shows an error, it has that error's status.
    pub fn render_form(&self, error: Option<&FormError>, target: FormTarget, page: &impl Template) -> Reply {
        let mut reply = self.render(error.map_or(StatusCode::OK, |error| error.status), target, page);
        let retry_after = error.and_then(|error| error.retry_after);
        reply.headers_mut().extend(retry_after.map(|seconds| (header::RETRY_AFTER, seconds.into())));
        reply
    }
}

fn hash(text: &str) -> String {
    BASE64.encode(digest(&SHA256, text.as_bytes()))
}

fn read_logo(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_LOGO_BYTES + 1).read_to_end(&mut bytes));
    match read.map_err(|error| format!("{} cannot be read: {error}. Check the path", path.display()))? as u64 {
        0..=MAX_LOGO_BYTES => Ok(bytes),
        _ => Err("is larger than 256 KiB, and every page carries it. Use a smaller one".into()),
    }
}

fn image_type(bytes: &[u8]) -> Result<&'static str, String> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Ok("image/png"),
        [0xFF, 0xD8, 0xFF, ..] => Ok("image/jpeg"),
        [b'G', b'I', b'F', b'8', ..] => Ok("image/gif"),
        _ if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WEBP") => Ok("image/webp"),
        _ if bytes.windows(4).any(|window| window == b"<svg") => Ok("image/svg+xml"),
        _ => Err("is not an SVG, PNG, JPEG, GIF or WebP image. Save it as one".into()),
    }
}
