//! The account page, and the actions of its forms.

use askama::Template;

use super::{
    api_keys::{self, ApiKeyList},
    devices::device_title,
    navigation::Navigation,
    second_factor::recovery_codes_page,
};
use crate::{
    accounts::FactorStatus,
    auth::{AuthError, AuthResult},
    pages::{
        browser_session::BrowserSession,
        context::PageContext,
        form_error::{FormError, IfRefused},
        forms::{AccountForm, AccountQuery},
        passkey,
        theme::{FormTarget, Theme},
    },
    session::SessionRecord,
    store::Passkey,
    telemetry::clock,
    token::Claims,
    web::{Params, Reply},
};

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    theme: &'a Theme,
    action: String,
    sign_out: String,
    user: &'a Claims,
    navigation: Navigation,
    /// This device comes first.
    devices: Vec<SessionRecord>,
    can_change_password: bool,
    /// The account has only passkeys, so whatever asks for the password must wait until there is one.
    lacks_password: bool,
    /// Absent where the user cannot have any.
    passkeys: Option<Vec<Passkey>>,
    may_add_passkey: bool,
    change_passkeys: String,
    factor: FactorStatus,
    enrol: String,
    /// Absent where the user cannot have any.
    api_keys: Option<ApiKeyList>,
    /// The message about what has just succeeded.
    done: Option<&'static str>,
    error: Option<&'a FormError>,
    /// The form that `error` is about.
    sent: &'a Params,
}

impl AccountPage<'_> {
    /// The action of the folded form that failed, which is shown open and with the error. Empty for any other.
    fn reopened(&self) -> &str {
        match self.sent.get("action") {
            action @ "password" if self.can_change_password => action,
            action @ ("recovery-codes" | "remove-factor") if self.factor.enrolled => action,
            action @ "create-key" if self.api_keys.is_some() => action,
            _ => "",
        }
    }

    /// The error, for the form of this action. An empty one stands for the page as a whole.
    fn error_of(&self, action: &str) -> Option<&FormError> {
        self.error.filter(|_| self.reopened() == action)
    }

    fn title_of(&self, session: &SessionRecord) -> String {
        device_title(self.theme, &session.device)
    }

    fn ago(&self, time: &u64) -> String {
        self.theme.language.ago(clock::now().saturating_sub(*time)).to_string()
    }
}

/// Shows the page, after doing what `form` asks.
pub(in crate::pages) async fn overview(
    context: &PageContext<'_>,
    query: AccountQuery,
    form: Option<&Params>,
) -> AuthResult<Reply> {
    let Some(mut session) = BrowserSession::find(context).await? else {
        return Ok(context.redirect_to_sign_in(&context.link("account", "")));
    };
    let reply = match form {
        None => account_page(context, &session.claims, success(&query.done), &Params::default(), None).await,
        Some(form) => match act(context, &mut session, form.parse_form()?).await {
            Ok(reply) => Ok(reply),
            Err(error) => {
                let error = context.form_error(&error, IfRefused::WRONG_PASSWORD);
                account_page(context, &session.claims, None, form, Some(&error)).await
            }
        },
    };
    // Even an error page must carry a login cookie that was replaced.
    let reply = reply.unwrap_or_else(|error| context.pages.page_for_error(context.request, &error));
    Ok(session.keep_after_change(context, reply).await)
}

async fn account_page(
    context: &PageContext<'_>,
    caller: &Claims,
    done: Option<&'static str>,
    sent: &Params,
    error: Option<&FormError>,
) -> AuthResult<Reply> {
    let services = context.services;
    let mut devices = services.sessions.devices.list(caller).await?;
    devices.sort_by_key(|session| session.current != Some(true));
    let may_add_passkey = passkey::are_offered_here(context) || passkey::offered_elsewhere(context).is_some();
    let passkeys = services.accounts.passkeys.list(caller).await?;
    let shows_passkeys =
        services.accounts.passkeys.are_available_to(caller) && (may_add_passkey || !passkeys.is_empty());
    let page = AccountPage {
        theme: context.theme(),
        action: context.link("account", ""),
        sign_out: context.link("signout", ""),
        user: caller,
        navigation: Navigation::new(context, caller, "nav-account"),
        devices,
        lacks_password: services.directory.lacks_password(&caller.uid()).await?,
        passkeys: shows_passkeys.then_some(passkeys),
        may_add_passkey,
        change_passkeys: context.link("account/passkeys", ""),
        can_change_password: services.accounts.password_changes.are_available_to(caller),
        factor: services.accounts.two_factor.status(caller).await?,
        enrol: context.link("account/second-factor", ""),
        api_keys: api_keys::list(context, caller).await?,
        done,
        error,
        sent,
    };
    // Signing out and re-authenticating can lead on to a provider, and so can signing in again. Adding a passkey
    // can lead to the origin that passkeys are for.
    let may_leave = !services.directory.has_password(&caller.uid())
        || context.pages.only_provider().is_some()
        || passkey::offered_elsewhere(context).is_some();
    let target = if may_leave { FormTarget::AnyOrigin } else { FormTarget::SameOrigin };
    Ok(context.theme().render_form(error, target, &page))
}

async fn act(context: &PageContext<'_>, session: &mut BrowserSession, form: AccountForm) -> AuthResult<Reply> {
    let services = context.services;
    let caller = &session.claims;
    let login = Some(&mut session.login);
    let client = &context.request.client();
    let account = context.link("account", "");
    match form.action.as_str() {
        "end-session" => services.sessions.devices.end(caller, &form.id).await?,
        "end-others" => services.sessions.devices.end_others(caller, login).await?,
        "password" => {
            services
                .accounts
                .password_changes
                .change(caller, &form.current_password, &form.new_password, login, client)
                .await?;
        }
        "remove-factor" => services.accounts.two_factor.remove(caller, &form.password, client).await?,
        "revoke-key" => services.own_api_keys.revoke(caller, &form.id).await?,
        // What these two create is shown only once, so it cannot wait for a redirect.
        "recovery-codes" => {
            let codes = services.accounts.two_factor.renew_recovery_codes(caller, &form.password, client).await?;
            return Ok(recovery_codes_page(context.theme(), &codes, false, &account));
        }
        "create-key" => return api_keys::create(context, caller, form).await,
        _ => return Err(AuthError::invalid("action", "is not known")),
    }
    // After a redirect, reloading the page repeats nothing.
    Ok(context.redirect(&format!("{account}?done={}", form.action)))
}

fn success(action: &str) -> Option<&'static str> {
    Some(match action {
        "end-session" => "done-end-session",
        "end-others" => "done-end-others",
        "password" => "done-password",
        "remove-factor" => "done-remove-factor",
        "revoke-key" => "done-revoke-key",
        "add-passkey" => "done-add-passkey",
        "rename-passkey" => "done-rename-passkey",
        "remove-passkey" => "done-remove-passkey",
        _ => return None,
    })
}
