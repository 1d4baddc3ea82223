//! The account page, on which users look after their devices, password, second factor and API keys.

mod api_keys;
mod devices;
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
        let Some(visitor) = self.visitor(sessions, visit).await? else {
            return Ok(self.sign_in_first(visit, &self.link("account", "")));
        };
        let (caller, mut fault) = (&visitor.claims, None);
        if let Some(form) = form {
            match self.act(sessions, visit, caller, form).await {
                Ok(reply) => return Ok(reply),
                Err(error) => fault = Some(Fault::new(visit, &error, WRONG_PASSWORD)),
            }
        }
        let (now, nothing) = (clock::now(), Form::default());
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
            fault: fault.as_ref(),
            sent: form.unwrap_or(&nothing),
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

    fn sign_in_first(&self, visit: &Visit, back_to: &str) -> Reply {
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
