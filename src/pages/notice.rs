//! What a person sees in place of a refusal.

use std::sync::Arc;

use askama::Template;
use http::{StatusCode, header};

use super::{
    Pages, Reply, Visit,
    cookies::add_cookies,
    is_navigation,
    look::{Forms, Look},
    next::or_home,
    redirect,
    visit::Form,
};
use crate::{
    access::Refusal,
    session::{SessionResult, Sessions},
    token::Claims,
    users::Provider,
};

const SECOND_FACTOR: &str = "second-factor";

/// Who turns the browser away.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TurnedBy {
    Us,
    /// A proxy that passes our answer on, and might take a relative `Location` for one of ours.
    Proxy,
    /// A proxy that reads only the status and the headers. It gets a `Location` to send the browser to.
    Nginx,
}

#[derive(Clone, Copy)]
pub(super) struct Notice {
    pub title: &'static str,
    pub text: &'static str,
}

#[derive(Template)]
#[template(path = "notice.html")]
struct NoticePage<'a> {
    look: &'a Look,
    notice: Notice,
    /// The words and the address of a way on.
    way_on: Option<(&'a str, &'a str)>,
}

#[derive(Template)]
#[template(path = "denied.html")]
struct DeniedPage<'a> {
    look: &'a Look,
    caller: &'a Claims,
    account: String,
    sign_out: String,
}

#[derive(Template)]
#[template(path = "factor_needed.html")]
struct FactorNeededPage<'a> {
    look: &'a Look,
    caller: &'a Claims,
    /// Absent for the user of an OpenID provider, whose second factor is that provider's business.
    set_up: Option<String>,
    sign_out: String,
}

impl Notice {
    pub const FOREIGN_ORIGIN: Self = Self {
        title: "That came from another site",
        text: "Another site tried to send a form in your name, so nothing was changed.",
    };
    pub const REGISTRATION_CLOSED: Self =
        Self { title: "Registration is closed", text: "Ask whoever runs this site for an account." };
    pub const UNAVAILABLE: Self = Self {
        title: "Back in a moment",
        text: "The service is unavailable just now. If you were signed in, you still are. Reload the page shortly.",
    };
    pub const UNREADABLE: Self =
        Self { title: "That did not work", text: "The request could not be understood. Go back and try again." };
    const NOT_SENT: Self = Self {
        title: "You are signed out",
        text: "Your form was not delivered. Sign in, then go back and send it again.",
    };
}

impl Pages {
    /// The answer for a page navigation that a route refused. `None` where the plain refusal stands.
    pub fn instead_of(&self, refusal: &Refusal, visit: &Visit, caller: Option<&Claims>, by: TurnedBy) -> Option<Reply> {
        if !is_navigation(&visit.head.headers) {
            return None;
        }
        let status = refusal.kind().status;
        let (home, next) = match self.site.signs_in_elsewhere(visit) {
            Some(home) => (home.to_owned(), visit.origin() + visit.target()),
            None if by == TurnedBy::Proxy => (visit.origin(), visit.target().into()),
            None => (String::new(), visit.target().into()),
        };
        let link = |page, next: &str| home.clone() + &self.link(page, next);
        let is_signed_out = status == StatusCode::UNAUTHORIZED;
        Some(match (refusal, caller) {
            _ if is_signed_out && visit.only_reads() => {
                let status = if by == TurnedBy::Nginx { status } else { StatusCode::FOUND };
                let mut reply = redirect(status, &link("signin", &next));
                add_cookies(&mut reply, self.cookies.clear_stray(visit));
                reply
            }
            (Refusal::MissingRole, _) if by == TurnedBy::Nginx => redirect(status, &link("denied", &next)),
            (Refusal::NoSecondFactor, _) if by == TurnedBy::Nginx => {
                redirect(status, &format!("{}&lacks={SECOND_FACTOR}", link("denied", &next)))
            }
            _ if by == TurnedBy::Nginx => return None,
            _ if is_signed_out => {
                let came_from = visit.head.headers.get(header::REFERER).and_then(|page| page.to_str().ok());
                let sign_in = link("signin", &self.next(visit, came_from.unwrap_or_default()));
                self.notice(status, Notice::NOT_SENT, Some(("Sign in", &sign_in)))
            }
            (Refusal::MissingRole, Some(caller)) => self.denied(caller, &home, &next),
            (Refusal::NoSecondFactor, Some(caller)) if !caller.is_api_key() => self.factor_needed(caller, &home, &next),
            (Refusal::ForeignOrigin, _) => self.notice(status, Notice::FOREIGN_ORIGIN, None),
            (Refusal::Stale | Refusal::Unavailable(_), _) => self.notice(status, Notice::UNAVAILABLE, None),
            _ => return None,
        })
    }

    pub(super) async fn show_denied(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        query: &Form,
    ) -> SessionResult<Reply> {
        let next = self.next(visit, query.get("next"));
        Ok(match self.visitor(sessions, visit).await? {
            Some(visitor) if query.get("lacks") == SECOND_FACTOR => {
                visitor.keep(self.factor_needed(&visitor.claims, "", or_home(&next)))
            }
            Some(visitor) => visitor.keep(self.denied(&visitor.claims, "", or_home(&next))),
            None => redirect(StatusCode::FOUND, &self.link("signin", &next)),
        })
    }

    pub(super) fn notice(&self, status: StatusCode, notice: Notice, way_on: Option<(&str, &str)>) -> Reply {
        self.look.render(status, Forms::StayHere, &NoticePage { look: &self.look, notice, way_on })
    }

    fn denied(&self, caller: &Claims, home: &str, next: &str) -> Reply {
        let link = |page, next| home.to_owned() + &self.link(page, next);
        let page =
            DeniedPage { look: &self.look, caller, account: link("account", ""), sign_out: link("signout", next) };
        self.look.render(StatusCode::FORBIDDEN, Forms::StayHere, &page)
    }

    fn factor_needed(&self, caller: &Claims, home: &str, next: &str) -> Reply {
        let link = |page| home.to_owned() + &self.link(page, next);
        let provider = self.settings.owner_of_uid(&caller.uid);
        let has_password = self.parties.iter().all(|party| Some(party.name()) != provider);
        let set_up = has_password.then(|| link("account/second-factor"));
        let page = FactorNeededPage { look: &self.look, caller, set_up, sign_out: link("signout") };
        self.look.render(StatusCode::FORBIDDEN, Forms::StayHere, &page)
    }
}
