//! The pages that set up two-factor authentication and show its recovery codes.

use askama::Template;
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use http::StatusCode;
use qrcode::{QrCode, render::svg};

use crate::{
    accounts::Enrolment,
    auth::AuthResult,
    pages::{
        browser_session::BrowserSession,
        context::PageContext,
        form_error::{FormError, IfRefused},
        forms::{EnrolForm, NextField},
        theme::{FormTarget, Theme},
        way_back::LinkButton,
    },
    token::Claims,
    web::{Reply, reply},
};

#[derive(Template)]
#[template(path = "enrol.html")]
struct EnrolPage<'a> {
    theme: &'a Theme,
    account: String,
    user: &'a Claims,
    enrolment: &'a Enrolment,
    /// A `data:` URL.
    qr_code: Option<String>,
    /// The secret in groups, for typing.
    groups: Vec<String>,
    error: Option<&'a FormError>,
}

#[derive(Template)]
#[template(path = "recovery_codes.html")]
struct RecoveryCodesPage<'a> {
    theme: &'a Theme,
    codes: &'a [String],
    is_first: bool,
    onward: LinkButton,
}

/// Shows a new secret, or takes the `form` that confirms one.
pub(in crate::pages) async fn enrol(
    context: &PageContext<'_>,
    query: NextField,
    form: Option<EnrolForm>,
) -> AuthResult<Reply> {
    let two_factor = &context.services.accounts.two_factor;
    let next = context.next(&query.next);
    let account = context.link("account", "");
    let Some(mut session) = BrowserSession::find(context).await? else {
        return Ok(context.redirect_to_sign_in(&context.link("account/second-factor", &next)));
    };
    let caller = &session.claims;
    let status = two_factor.status(caller).await?;
    if status.enrolled || !status.available || context.services.directory.lacks_password(&caller.uid()).await? {
        return Ok(session.keep(reply::redirect(StatusCode::SEE_OTHER, &account)));
    }
    // A link must not choose the secret, so it comes only from our own form.
    let enrolment = &two_factor.begin_enrolment(caller, form.as_ref().map(|form| form.secret.as_str()))?;
    let mut error = None;
    if let Some(EnrolForm { password, otp, .. }) = &form {
        let login = Some(&mut session.login);
        let client = context.request.client();
        match two_factor.confirm_enrolment(caller, password, &enrolment.secret, otp, login, &client).await {
            Ok(codes) => {
                let page =
                    recovery_codes_page(context.theme(), &codes, true, if next.is_empty() { &account } else { &next });
                return Ok(session.keep_after_change(context, page).await);
            }
            Err(failed) => error = Some(context.form_error(&failed, IfRefused::WRONG_PASSWORD)),
        }
    }
    let page = EnrolPage {
        theme: context.theme(),
        account,
        user: caller,
        enrolment,
        qr_code: qr_code(&enrolment.url),
        groups: enrolment.secret.as_bytes().chunks(4).map(|group| String::from_utf8_lossy(group).into()).collect(),
        error: error.as_ref(),
    };
    let reply = context.theme().render_form(page.error, FormTarget::SameOrigin, &page);
    Ok(session.keep_after_change(context, reply).await)
}

pub(super) fn recovery_codes_page(theme: &Theme, codes: &[String], is_first: bool, onward: &str) -> Reply {
    let onward = LinkButton::new(onward.into());
    theme.render(StatusCode::OK, FormTarget::AnyOrigin, &RecoveryCodesPage { theme, codes, is_first, onward })
}

/// Black on white in either scheme, since not every scanner reads the reverse. `None` if the text is too long for one.
fn qr_code(text: &str) -> Option<String> {
    let image = QrCode::new(text).ok()?.render::<svg::Color>().module_dimensions(5, 5).build();
    Some(format!("data:image/svg+xml;base64,{}", BASE64.encode(image)))
}
