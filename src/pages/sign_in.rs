//! Signing in with a password and a code, and signing out.

use std::sync::Arc;

use askama::Template;
use http::StatusCode;

use super::{
    Pages, Reply, Visit,
    fault::Fault,
    look::{Forms, Look},
    redirect,
    visit::Form,
};
use crate::{
    session::{Grant, Progress, SessionError, SessionResult, Sessions},
    store::Dialect,
    users::Provider,
};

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
            (form.get("login"), form.get("password"), form.get("otp"), self.client_signing_in(visit));
        let (ticket, done) = (form.get("ticket"), |grant: Grant| Progress::Done(grant.into()));
        let progress = match (ticket, code) {
            ("", "") => sessions.begin_sign_in(login, password, &client).await,
            ("", _) => sessions.sign_in(Dialect::Page, login, password, Some(code), &client).await.map(done),
            _ => sessions.finish_sign_in(ticket, code, &client).await.map(done),
        };
        Ok(match progress {
            Ok(Progress::Done(grant)) => self.welcome(sessions, visit, &client, &grant, &next).await,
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
        self.end_session(sessions, visit).await?;
        Ok(self.farewell(visit, &self.next(visit, form.get("next"))))
    }

    fn sign_in_page(&self, next: &str, sent: &Form, fault: Option<&Fault>) -> Reply {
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
