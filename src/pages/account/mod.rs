//! The account page, on which users look after their devices, password, second factor and API keys.

mod api_keys;
mod devices;
mod reauthentication;
mod second_factor;

use std::sync::Arc;

use askama::Template;
use http::StatusCode;

use self::{api_keys::ApiKeys, devices::DeviceRow};
use super::{
    Pages, Reply, Visit,
    fault::Fault,
    look::{Forms, Look},
    redirect,
    visit::Form,
    visitor::Visitor,
};
use crate::{
    session::{FactorStatus, SessionError, SessionResult, Sessions},
    telemetry::clock,
    token::Claims,
};

const WRONG_PASSWORD: &str = "That is not your current password.";

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    look: &'a Look,
    action: String,
    sign_out: String,
    user: &'a Claims,
    devices: Vec<DeviceRow>,
    can_change_password: bool,
    factor: FactorStatus,
    enrol: String,
    /// Absent where the user cannot have any.
    api_keys: Option<ApiKeys>,
    /// What has just succeeded.
    done: Option<&'static str>,
    fault: Option<&'a Fault>,
    /// The form that `fault` is about.
    sent: &'a Form,
}

impl AccountPage<'_> {
    /// The action of the folded form that failed, which is shown open and with the fault. Empty for any other.
    fn reopened(&self) -> &str {
        match self.sent.get("action") {
            action @ "password" if self.can_change_password => action,
            action @ ("recovery-codes" | "remove-factor") if self.factor.enrolled => action,
            action @ "create-key" if self.api_keys.is_some() => action,
            _ => "",
        }
    }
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
        let Some(mut visitor) = self.visitor(sessions, visit).await? else {
            return Ok(self.sign_in_first(visit, &self.link("account", "")));
        };
        let acted = match form {
            Some(form) => Some(self.act(sessions, visit, &mut visitor, form).await),
            None => None,
        };
        let reply = match acted {
            Some(Ok(reply)) => Ok(reply),
            Some(Err(error)) => {
                let fault = Fault::new(visit, &error, WRONG_PASSWORD);
                self.account_page(sessions, &visitor.claims, query, form.map(|form| (form, &fault))).await
            }
            None => self.account_page(sessions, &visitor.claims, query, None).await,
        };
        let reply = reply.unwrap_or_else(|error| self.failure(visit, &error));
        Ok(self.keep_after_change(sessions, visit, &visitor, reply).await)
    }

    /// `failed` is a form that was sent, and what went wrong with it.
    async fn account_page(
        &self,
        sessions: &Sessions,
        caller: &Claims,
        query: &Form,
        failed: Option<(&Form, &Fault)>,
    ) -> SessionResult<Reply> {
        let (now, nothing, (form, fault)) = (clock::now(), Form::default(), failed.unzip());
        let page = AccountPage {
            look: &self.look,
            action: self.link("account", ""),
            sign_out: self.link("signout", ""),
            user: caller,
            devices: DeviceRow::all(sessions.own_sessions(caller).await?, now),
            can_change_password: sessions.can_change_password(caller),
            factor: sessions.factor_status(caller).await?,
            enrol: self.link("account/second-factor", ""),
            api_keys: self.api_keys_of(sessions, caller, now).await?,
            done: success(query.get("done")).filter(|_| fault.is_none()),
            fault,
            sent: form.unwrap_or(&nothing),
        };
        Ok(self.look.render_form(fault, Forms::StayHere, &page))
    }

    async fn act(
        &self,
        sessions: &Sessions,
        visit: &Visit<'_>,
        visitor: &mut Visitor,
        form: &Form,
    ) -> SessionResult<Reply> {
        let (caller, login) = (&visitor.claims, Some(&mut visitor.login));
        let (action, client) = (form.get("action"), self.client(visit));
        match action {
            "end-session" => sessions.end_own_session(caller, form.get("id")).await?,
            "end-others" => sessions.end_other_sessions(caller, login).await?,
            "password" => {
                sessions
                    .change_password(caller, form.get("currentPassword"), form.get("newPassword"), login, &client)
                    .await?;
            }
            "remove-factor" => sessions.remove_factor(caller, form.get("password"), &client).await?,
            "revoke-key" => sessions.revoke_own_api_key(caller, form.get("id")).await?,
            // What these two make is shown once, so it cannot wait for a redirect.
            "recovery-codes" => {
                let codes = sessions.renew_recovery_codes(caller, form.get("password"), &client).await?;
                return Ok(self.recovery_codes_page(&codes, false, &self.link("account", "")));
            }
            "create-key" => return self.create_api_key(sessions, caller, form, &client).await,
            _ => return Err(SessionError::invalid("action", "is not known")),
        }
        // So that reloading the page repeats nothing.
        Ok(redirect(StatusCode::SEE_OTHER, &format!("{}?done={action}", self.link("account", ""))))
    }

    pub(super) fn sign_in_first(&self, visit: &Visit, back_to: &str) -> Reply {
        redirect(
            if visit.only_reads() { StatusCode::FOUND } else { StatusCode::SEE_OTHER },
            &self.link("signin", back_to),
        )
    }
}

fn success(action: &str) -> Option<&'static str> {
    Some(match action {
        "end-session" => "That device is signed out.",
        "end-others" => "All your other devices are signed out.",
        "password" => "Your password is changed, and your other devices are signed out.",
        "remove-factor" => "Your second factor is removed.",
        "revoke-key" => "That API key is revoked.",
        _ => return None,
    })
}
