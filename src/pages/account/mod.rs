//! The account page, on which users look after their devices and their password.

mod devices;

use std::sync::Arc;

use askama::Template;
use http::StatusCode;

use self::devices::DeviceRow;
use super::{
    Pages, Reply, Visit,
    look::{Fault, Forms, Look},
    redirect,
    visit::Form,
};
use crate::{
    session::{SessionError, SessionResult, Sessions},
    telemetry::clock,
    token::Claims,
};

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    look: &'a Look,
    action: String,
    sign_out: String,
    caller: &'a Claims,
    devices: Vec<DeviceRow>,
    can_change_password: bool,
    /// What has just succeeded.
    done: Option<&'static str>,
    fault: Option<&'a Fault>,
    /// The action that `fault` is about, whose form is then shown open.
    tried: &'a str,
}

impl Pages {
    /// Shows the page, after doing what `form` asks.
    pub(super) async fn account(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        query: &Form,
        form: Option<&Form>,
    ) -> SessionResult<Reply> {
        let Some(visitor) = self.visitor(sessions, visit).await? else {
            let status = if form.is_some() { StatusCode::SEE_OTHER } else { StatusCode::FOUND };
            return Ok(redirect(status, &self.link("signin", &self.link("account", ""))));
        };
        let (caller, mut fault) = (&visitor.claims, None);
        if let Some(form) = form {
            match self.act(sessions, visit, caller, form).await {
                Ok(reply) => return Ok(reply),
                Err(error) => fault = Some(Fault::new(visit, &error, "That is not your current password.")),
            }
        }
        let now = clock::now();
        let page = AccountPage {
            look: &self.look,
            action: self.link("account", ""),
            sign_out: self.link("signout", ""),
            caller,
            devices: DeviceRow::all(sessions.own_sessions(caller).await?, now),
            can_change_password: sessions.can_change_password(caller),
            done: success(query.get("done")).filter(|_| fault.is_none()),
            fault: fault.as_ref(),
            tried: form.map_or("", |form| form.get("action")),
        };
        Ok(visitor.keep(self.look.render_form(fault.as_ref(), Forms::StayHere, &page)))
    }

    async fn act(&self, sessions: &Sessions, visit: &Visit<'_>, caller: &Claims, form: &Form) -> SessionResult<Reply> {
        let (action, client) = (form.get("action"), visit.client());
        match action {
            "end-session" => sessions.end_own_session(caller, form.get("id")).await?,
            "end-others" => sessions.end_own_sessions(caller, true).await?,
            "password" => {
                sessions.change_password(caller, form.get("currentPassword"), form.get("newPassword"), &client).await?;
            }
            _ => return Err(SessionError::invalid("action", "is not known")),
        }
        // So that reloading the page repeats nothing.
        Ok(redirect(StatusCode::SEE_OTHER, &format!("{}?done={action}", self.link("account", ""))))
    }
}

fn success(action: &str) -> Option<&'static str> {
    Some(match action {
        "end-session" => "That device is signed out.",
        "end-others" => "All your other devices are signed out.",
        "password" => "Your password is changed, and your other devices are signed out.",
        _ => return None,
    })
}
