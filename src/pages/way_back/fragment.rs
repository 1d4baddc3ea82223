//! Carries a URL's fragment, such as `#/item/7`, from page to page.
//!
//! A browser never sends the fragment. It keeps it through a redirect, and through a form that has no `action`, but
//! drops it when it follows a link. The pages that lead back to an application therefore use only the first two.

use askama::Template;

use crate::{pages::html_text::HtmlText, web::OwnRequest};

/// An OpenID provider's pages would drop the fragment, so this script adds it to `next` in the links to a provider.
/// A long one is left out, since a proxy with nginx's default buffers would refuse the link or the redirect back.
pub(in crate::pages) const FRAGMENT_SCRIPT: &str = concat!(
    "const fragment = encodeURIComponent(location.hash); ",
    r#"if (fragment.length <= 2000) for (const link of document.querySelectorAll("a.provider")) link.href += fragment;"#,
);

/// The query parameter that holds the address of the button that was pressed.
const PARAMETER: &str = "doorkeeper-go";

/// A link that keeps the fragment. It is a form that asks for the current URL again, which answers with a redirect.
pub(in crate::pages) struct LinkButton {
    address: String,
    /// The parameters to send along, because the form replaces the query. `None` makes it an ordinary link.
    query: Option<Vec<(String, String)>>,
}

#[derive(Template)]
#[template(path = "link_button.html")]
pub(in crate::pages) struct LabelledButton<'a> {
    button: &'a LinkButton,
    label: HtmlText<'a>,
    class: &'a str,
}

impl LinkButton {
    /// For a page at one of our own paths.
    pub fn new(address: String) -> Self {
        Self { address, query: Some(Vec::new()) }
    }

    /// For a page that is shown in place of an application's. If the route has begun to admit the user by the time
    /// that they press the button, the application gets the request, so it keeps its query.
    pub fn at_refused_url(request: &OwnRequest, address: String) -> Self {
        // A GET to the URL of a refused form might pick another route, which would not redirect it.
        Self { address, query: (!request.is_write()).then(|| query(request).collect()) }
    }

    /// The address that the request asks to be sent to. Anyone can write it, so the caller must check it.
    pub fn pressed(request: &OwnRequest) -> Option<String> {
        let pressed = query(request).find(|(name, _)| name == PARAMETER);
        pressed.filter(|_| !request.is_write()).map(|(_, address)| address)
    }

    pub fn labelled<'a>(&'a self, label: HtmlText<'a>, class: &'a str) -> LabelledButton<'a> {
        LabelledButton { button: self, label, class }
    }
}

fn query<'a>(request: &OwnRequest<'a>) -> impl Iterator<Item = (String, String)> + use<'a> {
    form_urlencoded::parse(request.head.uri.query().unwrap_or_default().as_bytes()).into_owned()
}
