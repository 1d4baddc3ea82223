//! The page on which a user confirms who they are, to add, rename or remove a passkey.

use askama::Template;
use http::StatusCode;

use super::step_up::{StepUpAnswer, StepUpInputs};
use crate::{
    accounts::{NewPassword, PasskeyName},
    auth::{AuthError, AuthResult},
    pages::{
        browser_session::BrowserSession,
        context::PageContext,
        form_error::{FormError, IfRefused},
        forms::{PasskeyChangeForm, PasskeyChangeQuery},
        passkey::{self, PasskeyButton},
        theme::{FormTarget, Theme, with_scripts},
    },
    token::Claims,
    web::Reply,
};

#[derive(Clone, Copy, PartialEq)]
enum CredentialChange {
    Add,
    Rename,
    Remove,
    FirstPassword,
}

#[derive(Template)]
#[template(path = "passkey_change.html")]
struct PasskeyChangePage<'a> {
    theme: &'a Theme,
    user: &'a Claims,
    change: CredentialChange,
    /// The passkey's name until now.
    old_name: &'a str,
    name: &'a str,
    step_up: StepUpInputs,
    error: Option<&'a FormError>,
    account: String,
}

#[derive(Template)]
#[template(path = "passkey_create.html")]
struct PasskeyCreatePage<'a> {
    theme: &'a Theme,
    name: &'a str,
    button: PasskeyButton,
    account: String,
}

impl CredentialChange {
    /// The id of the page's title, which its button repeats.
    fn title(self) -> &'static str {
        match self {
            Self::Add => "passkey-add",
            Self::Rename => "passkey-rename-title",
            Self::Remove => "passkey-remove-title",
            Self::FirstPassword => "password-set",
        }
    }
}

/// Shows the page, or takes its `form`.
pub(in crate::pages) async fn change_passkeys(
    context: &PageContext<'_>,
    query: PasskeyChangeQuery,
    form: Option<PasskeyChangeForm>,
) -> AuthResult<Reply> {
    let change = match query.change.as_str() {
        "add" | "" => CredentialChange::Add,
        "rename" => CredentialChange::Rename,
        "remove" => CredentialChange::Remove,
        "password" => CredentialChange::FirstPassword,
        _ => return Err(AuthError::invalid("change", "is not known")),
    };
    let own_page = context.pages.link_with("account/passkeys", &[("change", &query.change), ("id", &query.id)], "");
    if let Some(origin) = passkey::offered_elsewhere(context) {
        return Ok(context.redirect(&format!("{origin}{own_page}")));
    }
    let Some(mut session) = BrowserSession::find(context).await? else {
        return Ok(context.redirect_to_sign_in(&own_page));
    };
    let reply = Box::pin(answer(context, &mut session, change, &query.id, form.as_ref())).await;
    // Even an error page must carry a login cookie that was replaced.
    let reply = reply.unwrap_or_else(|error| context.pages.page_for_error(context.request, &error));
    Ok(session.keep_after_change(context, reply).await)
}

async fn answer(
    context: &PageContext<'_>,
    session: &mut BrowserSession,
    change: CredentialChange,
    id: &str,
    form: Option<&PasskeyChangeForm>,
) -> AuthResult<Reply> {
    let passkeys = &context.services.accounts.passkeys;
    if !passkeys.are_available_to(&session.claims)
        || change == CredentialChange::Add && form.is_none() && !passkey::are_offered_here(context)
    {
        return Err(AuthError::NotFound("page, since this user or this origin has no passkeys"));
    }
    let old_name = match change {
        CredentialChange::Rename | CredentialChange::Remove => passkeys.find(&session.claims, id).await?.name,
        CredentialChange::Add | CredentialChange::FirstPassword => String::new(),
    };
    let mut error = None;
    if let Some(form) = form {
        match Box::pin(act(context, session, change, id, form)).await {
            Ok(reply) => return Ok(reply),
            Err(refused) => error = Some(refused),
        }
    }
    let page = PasskeyChangePage {
        theme: context.theme(),
        user: &session.claims,
        change,
        old_name: &old_name,
        name: form.map_or(&old_name, |form| &form.name),
        step_up: StepUpInputs::of(context, &session.claims, context.request.target()).await?,
        error: error.as_ref(),
        account: context.link("account", ""),
    };
    let reply = context.theme().render_form(page.error, FormTarget::AnyOrigin, &page);
    Ok(with_scripts(reply, page.step_up.script()))
}

/// What was typed is checked before the re-authentication, which uses a code up.
async fn act(
    context: &PageContext<'_>,
    session: &mut BrowserSession,
    change: CredentialChange,
    id: &str,
    form: &PasskeyChangeForm,
) -> Result<Reply, FormError> {
    let (accounts, client) = (&context.services.accounts, &context.request.client());
    let caller = &session.claims;
    let shown = |error: AuthError| context.form_error(&error, IfRefused::OTHER);
    let passkey = passkey::answer(&form.ceremony, &form.credential);
    let step_up = StepUpAnswer { password: &form.password, otp: &form.otp, passkey };
    let done = match change {
        CredentialChange::Add => {
            let name = PasskeyName::optional(&form.name).map_err(shown)?;
            let Some(answer) = passkey.filter(|_| form.step == "create") else {
                let options = accounts.passkeys.begin_adding(caller, step_up.check(context, caller).await?).await;
                return Ok(create_page(context, &form.name, PasskeyButton::to_create(&options.map_err(shown)?)));
            };
            let added = accounts.passkeys.finish_adding(caller, answer, name, client).await;
            added.map_err(|error| context.form_error(&error, IfRefused::BAD_PASSKEY))?;
            "add-passkey"
        }
        CredentialChange::Rename => {
            let name = PasskeyName::new(&form.name).map_err(shown)?;
            let proof = step_up.check(context, caller).await?;
            accounts.passkeys.rename(caller, proof, id, name, client).await.map_err(shown)?;
            "rename-passkey"
        }
        CredentialChange::Remove => {
            let proof = step_up.check(context, caller).await?;
            accounts.passkeys.remove(caller, proof, id, client).await.map_err(shown)?;
            "remove-passkey"
        }
        CredentialChange::FirstPassword => {
            let rules = &context.pages.settings.auth.passwords;
            let new = NewPassword::new(rules, "newPassword", &form.new_password).map_err(shown)?;
            let proof = step_up.check(context, caller).await?;
            let set = accounts.password_changes.set_first(caller, proof, new, Some(&mut session.login), client);
            Box::pin(set).await.map_err(shown)?;
            "password"
        }
    };
    Ok(context.redirect(&context.pages.link_with("account", &[("done", done)], "")))
}

fn create_page(context: &PageContext, name: &str, button: PasskeyButton) -> Reply {
    let page = PasskeyCreatePage { theme: context.theme(), name, button, account: context.link("account", "") };
    with_scripts(context.theme().render(StatusCode::OK, FormTarget::AnyOrigin, &page), [page.button.script()])
}
