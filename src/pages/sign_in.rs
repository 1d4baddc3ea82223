//! Signing in with a password and a code, signing out, and knowing who is signed in.

use std::sync::Arc;

use askama::Template;
use http::{HeaderValue, StatusCode, header::SET_COOKIE};

use super::{
    CookieKind, Pages, Reply, Visit,
    look::{Fault, Forms, Look},
    next::or_home,
    redirect,
    visit::Form,
};
use crate::{
    session::{Grant, Progress, SessionError, SessionResult, Sessions},
    store::Dialect,
    telemetry::clock,
    token::Claims,
    users::Provider,
};

/// Someone whose cookies hold a live session.
pub(super) struct Visitor {
    pub claims: Claims,
    renewed: Option<HeaderValue>,
}

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    look: &'a Look,
    action: String,
    next: &'a str,
    login: &'a str,
    fault: Option<&'a Fault>,
    has_signed_out: bool,
    /// The label and the address of each OpenID provider.
    providers: Vec<(&'a str, String)>,
    sign_up: Option<String>,
}

#[derive(Template)]
#[template(path = "code.html")]
struct CodePage<'a> {
    look: &'a Look,
    action: String,
    next: &'a str,
    /// Stands for the password, which was right.
    ticket: &'a str,
    fault: Option<&'a Fault>,
    start_over: String,
}

#[derive(Template)]
#[template(path = "sign_out.html")]
struct SignOutPage<'a> {
    look: &'a Look,
    action: String,
    next: &'a str,
    account: String,
}

impl Visitor {
    /// `reply`, with the new cookie if the session was renewed.
    pub fn keep(&self, mut reply: Reply) -> Reply {
        add_cookies(&mut reply, self.renewed.clone());
        reply
    }
}

impl Pages {
    pub(super) async fn show_sign_in(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        query: &Form,
    ) -> SessionResult<Reply> {
        let next = self.next(visit, query.get("next"));
        // Another tab has signed in since this one was sent here. Another host may hold other cookies, and send it back.
        if next.starts_with('/')
            && let Some(visitor) = self.visitor(sessions, visit).await?
        {
            return Ok(visitor.keep(redirect(StatusCode::FOUND, &next)));
        }
        Ok(self.sign_in_page(&next, query, None))
    }

    pub(super) async fn sign_in(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        form: &Form,
    ) -> SessionResult<Reply> {
        let next = self.next(visit, form.get("next"));
        let (login, password, code, client) =
            (form.get("login"), form.get("password"), form.get("otp"), visit.client());
        let (ticket, done) = (form.get("ticket"), |grant: Grant| Progress::Done(grant.into()));
        let progress = match (ticket, code) {
            ("", "") => sessions.begin_sign_in(login, password, &client).await,
            ("", _) => sessions.sign_in(Dialect::Page, login, password, Some(code), &client).await.map(done),
            _ => sessions.finish_sign_in(ticket, code, &client).await.map(done),
        };
        Ok(match progress {
            Ok(Progress::Done(grant)) => self.welcome(sessions, visit, &grant, &next).await,
            Ok(Progress::NeedsCode(ticket)) => self.code_page(&next, &ticket, None),
            Err(error) if ticket.is_empty() => {
                self.sign_in_page(&next, form, Some(&Fault::new(visit, &error, "Wrong login or password.")))
            }
            Err(error) => {
                let fault = Fault::new(visit, &error, "That sign-in has run out. Please start again.");
                match error {
                    SessionError::Refused(_) => self.sign_in_page(&next, form, Some(&fault)),
                    _ => self.code_page(&next, ticket, Some(&fault)),
                }
            }
        })
    }

    /// A link cannot sign anyone out, so it only asks.
    pub(super) fn show_sign_out(&self, visit: &Visit, query: &Form) -> Reply {
        let (look, next) = (&self.look, &self.next(visit, query.get("next")));
        let page = SignOutPage { look, action: self.link("signout", ""), next, account: self.link("account", "") };
        look.render(StatusCode::OK, Forms::StayHere, &page)
    }

    pub(super) async fn sign_out(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        form: &Form,
    ) -> SessionResult<Reply> {
        if let Some(visitor) = self.visitor(sessions, visit).await? {
            sessions.sign_out(&visitor.claims).await?;
        }
        Ok(self.farewell(visit, &self.next(visit, form.get("next"))))
    }

    /// An error means that nothing is known of the session, so its cookies must stay.
    pub(super) async fn visitor(&self, sessions: &Arc<Sessions>, visit: &Visit<'_>) -> SessionResult<Option<Visitor>> {
        let (headers, now) = (&visit.head.headers, clock::now());
        let token = self.cookies.get(headers, CookieKind::Session).and_then(|token| str::from_utf8(token).ok());
        let visitor = match (
            token.map(|token| sessions.authenticate(token, now)),
            self.cookies.get(headers, CookieKind::Login),
        ) {
            (Some(Err(SessionError::Refused(_))) | None, Some(login_token)) => {
                sessions.renew_for_browser(login_token, visit.address, headers).await.map(|renewal| {
                    let life = renewal.claims.exp.saturating_sub(now);
                    let renewed = self.cookies.set(visit, CookieKind::Session, &renewal.token, life);
                    Visitor { claims: renewal.claims.clone(), renewed }
                })
            }
            (Some(checked), _) => checked.map(|claims| Visitor { claims, renewed: None }),
            (None, None) => return Ok(None),
        };
        match visitor {
            Err(SessionError::Refused(_)) => Ok(None),
            visitor => visitor.map(Some),
        }
    }

    /// Puts a new session into the browser, in place of the one that it had, and sends it on.
    pub(super) async fn welcome(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        grant: &Grant,
        next: &str,
    ) -> Reply {
        // If this fails, the old session runs out by itself: nobody holds its cookies any more.
        if let Ok(Some(earlier)) = self.visitor(sessions, visit).await {
            let _ = sessions.sign_out(&earlier.claims).await;
        }
        let (cookies, lifetimes) = (&self.cookies, &self.settings.token);
        let session =
            cookies.set(visit, CookieKind::Session, &grant.session_token, lifetimes.session.expires_in.secs());
        // It is never set again, so a slow response cannot bring back a session that was replaced meanwhile.
        let login = cookies.set(visit, CookieKind::Login, &grant.login_token, lifetimes.login.ttl.secs());
        let mut reply = redirect(StatusCode::SEE_OTHER, or_home(next));
        add_cookies(&mut reply, cookies.sweep(visit).into_iter().chain(session).chain(login));
        reply
    }

    /// Takes an ended session out of the browser.
    pub(super) fn farewell(&self, visit: &Visit, next: &str) -> Reply {
        let joint = if next.is_empty() { '?' } else { '&' };
        let mut reply = redirect(StatusCode::SEE_OTHER, &format!("{}{joint}done=signout", self.link("signin", next)));
        add_cookies(&mut reply, self.cookies.sweep(visit));
        reply
    }

    pub(super) fn sign_in_page(&self, next: &str, sent: &Form, fault: Option<&Fault>) -> Reply {
        let providers =
            self.parties.iter().map(|party| (party.label(), self.link(&format!("oidc/{}", party.name()), next)));
        let page = SignInPage {
            look: &self.look,
            action: self.link("signin", ""),
            next,
            login: if fault.is_some() { sent.get("login") } else { "" },
            fault,
            has_signed_out: sent.get("done") == "signout",
            providers: providers.collect(),
            sign_up: self.is_open_to_all().then(|| self.link("signup", next)),
        };
        self.look.render_form(fault, Forms::LeadOn, &page)
    }

    fn code_page(&self, next: &str, ticket: &str, fault: Option<&Fault>) -> Reply {
        let (action, start_over) = (self.link("signin", ""), self.link("signin", next));
        let page = CodePage { look: &self.look, action, next, ticket, fault, start_over };
        self.look.render_form(fault, Forms::LeadOn, &page)
    }
}

pub(super) fn add_cookies(reply: &mut Reply, lines: impl IntoIterator<Item = HeaderValue>) {
    reply.headers_mut().extend(lines.into_iter().map(|line| (SET_COOKIE, line)));
}
