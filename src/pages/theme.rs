//! What all pages share: the name, the logo, the link to help, the language, the style sheet, and the headers that lock a
//! page down.

use std::{ops::Deref, sync::Arc};

use askama::Template;
use aws_lc_rs::digest::{SHA256, digest};
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use http::{HeaderMap, HeaderValue, StatusCode, header};

use super::{form_error::FormError, help::HelpLink, html_text::HtmlText, image};
use crate::{
    auth::ClientInfo,
    config::{Problem, Settings},
    i18n::{Catalog, Language},
    telemetry::clock,
    web::Reply,
};

const STYLE: &str = concat!(include_str!("templates/style.css"), include_str!("templates/console/style.css"));
const DEFAULT_LOGO: &[u8] = include_bytes!("templates/logo.svg");

/// Everything is in the page itself, so it is whole on any host, also where a proxy sends us nothing else.
pub(super) struct Branding {
    pub name: String,
    /// A `data:` URL.
    pub logo: String,
    pub help: Option<HelpLink>,
    pub style: &'static str,
    /// The fewest characters of a new password.
    pub min_password: usize,
    catalog: Catalog,
    policy: String,
}

/// The branding, in the language of one request.
pub(super) struct Theme {
    branding: Arc<Branding>,
    pub language: Language,
}

/// Where the forms of a page may lead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FormTarget {
    SameOrigin,
    /// Browsers hold every redirect after a form to `form-action`, also those that the application makes.
    AnyOrigin,
}

impl Branding {
    pub fn new(settings: &Settings) -> Result<Arc<Self>, Problem> {
        let hash = hash(STYLE);
        Ok(Arc::new(Self {
            name: settings.pages.name.trim().into(),
            logo: Self::logo(settings)?,
            help: Self::help(settings)?,
            style: STYLE,
            min_password: settings.auth.passwords.min_length,
            catalog: Catalog::new(settings)?,
            policy: format!(
                "default-src 'none'; style-src 'sha256-{hash}'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
            ),
        }))
    }

    pub fn faults(settings: &Settings) -> Vec<Problem> {
        let of_images = [Self::logo(settings).err(), Self::help(settings).err()].into_iter().flatten();
        of_images.chain(Catalog::collect_errors(settings).1).collect()
    }

    pub fn theme(self: &Arc<Self>, headers: &HeaderMap) -> Theme {
        Theme { language: self.catalog.language(headers).clone(), branding: self.clone() }
    }

    fn logo(settings: &Settings) -> Result<String, Problem> {
        let logo = settings.pages.logo.as_deref().map_or(Ok(DEFAULT_LOGO.to_vec()), image::read);
        logo.and_then(|bytes| image::data_url(&bytes)).map_err(|message| settings.problem("pages.logo", message))
    }

    fn help(settings: &Settings) -> Result<Option<HelpLink>, Problem> {
        let help = settings.pages.help.as_deref().map(HelpLink::new).transpose();
        help.map_err(|message| settings.problem("pages.help", message))
    }
}

impl Deref for Theme {
    type Target = Branding;

    fn deref(&self) -> &Branding {
        &self.branding
    }
}

impl Theme {
    /// The text with this id, for a template.
    pub fn t(&self, id: &str) -> HtmlText<'_> {
        HtmlText::new(self.language.text(id))
    }

    /// How long ago an RFC 3339 `timestamp` was.
    pub fn ago(&self, timestamp: &str) -> String {
        self.language.ago(clock::now().saturating_sub(clock::seconds(timestamp))).to_string()
    }

    /// How long it is until an RFC 3339 `timestamp`.
    pub fn until(&self, timestamp: &str) -> String {
        self.language.duration(clock::seconds(timestamp).saturating_sub(clock::now())).to_string()
    }

    /// The label of a form's field. For one without a message, `firstName` and `first_name` become `First name`.
    pub fn label(&self, field: &str) -> String {
        let id = format!("field-{field}");
        if self.language.has(&id) {
            return self.language.text(&id).to_string();
        }
        let (mut label, mut previous) = (String::new(), ' ');
        for letter in field.chars() {
            match letter {
                '_' | '-' => label.push(' '),
                _ if label.is_empty() => label.extend(letter.to_uppercase()),
                _ if letter.is_uppercase() && previous.is_lowercase() => {
                    label.extend([' '].into_iter().chain(letter.to_lowercase()))
                }
                _ => label.push(letter),
            }
            previous = letter;
        }
        label
    }

    pub fn render(&self, status: StatusCode, target: FormTarget, page: &impl Template) -> Reply {
        let mut reply = Reply::new(page.render().unwrap_or_default().into());
        *reply.status_mut() = status;
        let policy = match target {
            FormTarget::SameOrigin => format!("{}; form-action 'self'", self.policy),
            FormTarget::AnyOrigin => self.policy.clone(),
        };
        let headers = reply.headers_mut();
        headers.extend(policy.try_into().map(|policy| (header::CONTENT_SECURITY_POLICY, policy)));
        headers.extend(self.language.tag().to_string().try_into().map(|tag| (header::CONTENT_LANGUAGE, tag)));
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

/// Lets a rendered page run these scripts, and no others. They may call the gateway.
pub(super) fn with_scripts(reply: Reply, scripts: impl IntoIterator<Item = &'static str>) -> Reply {
    let hashes: Vec<_> = scripts.into_iter().map(|script| format!("'sha256-{}'", hash(script))).collect();
    if hashes.is_empty() {
        return reply;
    }
    with_policy(reply, |policy| format!("{policy}; script-src {}; connect-src 'self'", hashes.join(" ")))
}

/// Lets a rendered page load images from anywhere.
pub(super) fn with_remote_images(reply: Reply) -> Reply {
    with_policy(reply, |policy| policy.replace("img-src data:", "img-src data: http: https:"))
}

fn with_policy(mut reply: Reply, change: impl FnOnce(&str) -> String) -> Reply {
    let policy = reply.headers().get(header::CONTENT_SECURITY_POLICY).and_then(|policy| policy.to_str().ok());
    if let Some(changed) = policy.and_then(|policy| change(policy).try_into().ok()) {
        // A browser would enforce a second header beside the first.
        reply.headers_mut().insert(header::CONTENT_SECURITY_POLICY, changed);
    }
    reply
}

fn hash(text: &str) -> String {
    BASE64.encode(digest(&SHA256, text.as_bytes()))
}
