//! What all pages of the console share.

use askama::Template;

use super::forms::{ConsoleForm, ConsoleQuery};
use crate::{
    admin::{Admin, AdminProof},
    pages::{
        account::Navigation,
        console_page::ConsolePage,
        context::PageContext,
        form_error::FormError,
        theme::{FormTarget, Theme},
    },
    store::Cursor,
    token::Claims,
    web::Reply,
};

/// The rows of a list on one page.
pub(super) const ROWS: usize = 50;

/// One request of an admin, as its page shows it.
pub(super) struct ConsoleFrame<'a> {
    pub context: &'a PageContext<'a>,
    pub page: ConsolePage,
    pub query: &'a ConsoleQuery,
    /// It allows only reading.
    pub proof: &'a AdminProof<'a>,
    pub caller: &'a Claims,
    pub csrf: String,
    /// The form that was sent and has failed, so that it is filled in again. Otherwise it is empty.
    pub sent: &'a ConsoleForm,
    pub error: Option<FormError>,
    /// Where the admin confirms who they are, if `auth.admin.maxAge` allows no change until then.
    pub confirm: Option<String>,
}

impl<'a> ConsoleFrame<'a> {
    pub fn theme(&self) -> &'a Theme {
        self.context.theme
    }

    pub fn admin(&self) -> &'a Admin {
        &self.context.services.admin
    }

    pub fn cursor(&self) -> Cursor<'a> {
        Cursor { after: &self.query.after, limit: ROWS }
    }

    pub fn link(&self, page: ConsolePage, parameters: &[(&str, &str)]) -> String {
        self.context.pages.link_with(page.path(), parameters, "")
    }

    pub fn link_to_user(&self, uid: &str) -> String {
        self.link_for(ConsolePage::User, uid)
    }

    /// A page for one user, or with an empty `uid` for all.
    pub fn link_for(&self, page: ConsolePage, uid: &str) -> String {
        self.link(page, &[("user", uid)])
    }

    pub fn is_caller(&self, uid: &str) -> bool {
        *self.caller.uid == *uid
    }

    /// The same list and search, from `after` on.
    pub fn link_after(&self, after: &str) -> String {
        let ConsoleQuery { q, user, until, .. } = self.query;
        self.link(self.page, &[("q", q), ("user", user), ("until", until), ("after", after)])
    }

    pub fn navigation(&self) -> Navigation {
        Navigation::new(self.context, self.caller, "nav-console")
    }

    /// The id of each tab's label, and its address.
    pub fn tabs(&self) -> [(&'static str, String); 6] {
        use ConsolePage::*;
        [Users, Invitations, Sessions, ApiKeys, Routes, Audit].map(|page| (page.title(), self.link(page, &[])))
    }

    /// The message about the action that has just succeeded.
    pub fn done(&self) -> Option<String> {
        let id = format!("console-done-{}", self.query.done);
        (self.error.is_none() && self.theme().language.has(&id)).then_some(id)
    }

    pub fn render(&self, page: &impl Template) -> Reply {
        // A form may lead to the sign-in page, and from there to a provider.
        self.theme().render_form(self.error.as_ref(), FormTarget::AnyOrigin, page)
    }
}
