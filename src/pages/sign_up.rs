//! Registering, where that is open.

use std::sync::Arc;

use askama::Template;

use super::{
    Pages, Reply, Visit,
    fault::Fault,
    look::{Forms, Look},
    visit::Form,
    words::label,
};
use crate::{
    config,
    session::{Registration, SessionResult, Sessions},
    store::Dialect,
};

#[derive(Template)]
#[template(path = "sign_up.html")]
struct SignUpPage<'a> {
    look: &'a Look,
    action: String,
    next: &'a str,
    sent: &'a Form,
    extras: Vec<Extra<'a>>,
    fault: Option<&'a Fault>,
    /// The input that `fault` is about.
    blamed: &'a str,
    sign_in: String,
}

/// One of `auth.fields`.
struct Extra<'a> {
    name: &'a str,
    label: String,
    rule: &'a config::Field,
}

impl Pages {
    pub(super) fn is_open_to_all(&self) -> bool {
        self.settings.auth.registration == config::Registration::Open
    }

    pub(super) fn show_sign_up(&self, sessions: &Sessions, visit: &Visit, query: &Form) -> SessionResult<Reply> {
        sessions.require_open_registration()?;
        Ok(self.sign_up_page(&self.next(visit, query.get("next")), &Form::default(), None))
    }

    pub(super) async fn sign_up(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        form: &Form,
    ) -> SessionResult<Reply> {
        sessions.require_open_registration()?;
        let next = self.next(visit, form.get("next"));
        let fields = self.settings.auth.fields.keys().map(|name| (name.clone(), form.get(name).into())).collect();
        let registration = Registration { email: form.get("email"), password: form.get("password"), fields: &fields };
        let client = self.client_signing_in(visit);
        Ok(match sessions.register(Dialect::Page, registration, &client).await {
            Ok(grant) => self.welcome(sessions, visit, &client, &grant, &next).await,
            Err(error) => self.sign_up_page(&next, form, Some(&Fault::new(visit, &error, "That did not work."))),
        })
    }

    fn sign_up_page(&self, next: &str, sent: &Form, fault: Option<&Fault>) -> Reply {
        let extras = self.settings.auth.fields.iter().map(|(name, rule)| Extra { name, label: label(name), rule });
        let page = SignUpPage {
            look: &self.look,
            action: self.link("signup", ""),
            next,
            sent,
            extras: extras.collect(),
            fault,
            blamed: fault.map_or("", |fault| &fault.field),
            sign_in: self.link("signin", next),
        };
        self.look.render_form(fault, Forms::LeadOn, &page)
    }
}
