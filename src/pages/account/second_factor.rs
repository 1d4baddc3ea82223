//! Setting up a second factor, and showing its recovery codes.

use std::sync::Arc;

use askama::Template;
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use http::StatusCode;
use qrcode::{QrCode, render::svg};

use super::WRONG_PASSWORD;
use crate::{
    pages::{
        Pages, Reply, Visit,
        fault::Fault,
        look::{Forms, Look},
        redirect,
        visit::Form,
    },
    session::{Enrolment, SessionResult, Sessions},
    token::Claims,
};

#[derive(Template)]
#[template(path = "enrol.html")]
struct EnrolPage<'a> {
    look: &'a Look,
    action: String,
    account: String,
    user: &'a Claims,
    enrolment: &'a Enrolment,
    /// A `data:` URL.
    qr_code: Option<String>,
    /// The secret in groups, for typing.
    groups: Vec<String>,
    fault: Option<&'a Fault>,
}

#[derive(Template)]
#[template(path = "recovery_codes.html")]
struct RecoveryCodesPage<'a> {
    look: &'a Look,
    codes: &'a [String],
    is_first: bool,
    onward: &'a str,
}

impl Pages {
    /// Shows a new secret, or takes the `form` that confirms one.
    pub(in crate::pages) async fn enrol(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        query: &Form,
        form: Option<&Form>,
    ) -> SessionResult<Reply> {
        let (next, account) = (self.next(visit, query.get("next")), self.link("account", ""));
        let action = self.link("account/second-factor", &next);
        let Some(mut visitor) = self.visitor(sessions, visit).await? else {
            return Ok(self.sign_in_first(visit, &action));
        };
        let (caller, onward) = (&visitor.claims, if next.is_empty() { &account } else { &next });
        let status = sessions.factor_status(caller).await?;
        if status.enrolled || !status.available {
            return Ok(visitor.keep(redirect(StatusCode::SEE_OTHER, &account)));
        }
        // A link must not choose the secret, so it comes only from our own form.
        let enrolment = &sessions.begin_enrolment(caller, form.map(|form| form.get("secret")))?;
        let mut fault = None;
        if let Some(form) = form {
            let (password, code) = (form.get("password"), form.get("otp"));
            let (login, client) = (Some(&mut visitor.login), self.client(visit));
            match sessions.confirm_enrolment(caller, password, &enrolment.secret, code, login, &client).await {
                Ok(codes) => {
                    let page = self.recovery_codes_page(&codes, true, onward);
                    return Ok(self.keep_after_change(sessions, visit, &visitor, page).await);
                }
                Err(error) => fault = Some(Fault::new(visit, &error, WRONG_PASSWORD)),
            }
        }
        let groups = enrolment.secret.as_bytes().chunks(4).map(|group| String::from_utf8_lossy(group).into()).collect();
        let (qr_code, fault) = (qr_code(&enrolment.url), fault.as_ref());
        let page = EnrolPage { look: &self.look, action, account, user: caller, enrolment, qr_code, groups, fault };
        Ok(self
            .keep_after_change(sessions, visit, &visitor, self.look.render_form(fault, Forms::StayHere, &page))
            .await)
    }

    pub(super) fn recovery_codes_page(&self, codes: &[String], is_first: bool, onward: &str) -> Reply {
        let page = RecoveryCodesPage { look: &self.look, codes, is_first, onward };
        self.look.render(StatusCode::OK, Forms::StayHere, &page)
    }
}

/// Black on white in either scheme, since not every scanner reads the reverse. `None` if the text is too long for one.
fn qr_code(text: &str) -> Option<String> {
    let image = QrCode::new(text).ok()?.render::<svg::Color>().module_dimensions(5, 5).build();
    Some(format!("data:image/svg+xml;base64,{}", BASE64.encode(image)))
}
