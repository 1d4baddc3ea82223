//! The page on which someone who is signed in confirms who they are.

use std::sync::Arc;

use askama::Template;
use http::StatusCode;

use super::WRONG_PASSWORD;
use crate::{
    pages::{
        CookieKind, Pages, Reply, Visit,
        cookies::add_cookies,
        fault::Fault,
        look::{Forms, Look},
        next::or_home,
        redirect,
        visit::Form,
        visitor::Visitor,
    },
    session::{Reauthentication, SessionError, SessionResult, Sessions},
    token::Claims,
};

const PAGE: &str = "account/reauthenticate";

#[derive(Template)]
#[template(path = "reauthenticate.html")]
struct ReauthenticatePage<'a> {
    look: &'a Look,
    action: String,
    sign_out: String,
    user: &'a Claims,
    has_factor: bool,
    fault: Option<&'a Fault>,
}

impl Pages {
    /// Shows the page, or takes its `form`. The user of an OpenID provider is sent there.
    pub(in crate::pages) async fn reauthenticate(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        query: &Form,
        form: Option<&Form>,
    ) -> SessionResult<Reply> {
        let next = self.next(visit, query.get("next"));
        // Signing in proves as much.
        let Some(mut visitor) = self.visitor(sessions, visit).await? else {
            return Ok(self.sign_in_first(visit, &next));
        };
        if let Some(provider) =
            self.settings.owner_of_uid(&visitor.claims.uid).filter(|_| !sessions.has_password(&visitor.claims))
        {
            let link = self.link(&format!("oidc/{provider}"), or_home(&next));
            let status = if visit.only_reads() { StatusCode::FOUND } else { StatusCode::SEE_OTHER };
            return Ok(visitor.keep(redirect(status, &format!("{link}&reauthenticate=true"))));
        }
        let mut fault = None;
        if let Some(form) = form {
            let (password, otp) = (form.get("password"), Some(form.get("otp")).filter(|code| !code.is_empty()));
            match sessions.reauthenticate(&visitor.claims, password, otp, &self.client(visit)).await {
                Ok(proof) => return self.go_on_after(sessions, visit, &mut visitor, proof, &next).await,
                Err(SessionError::CodeRequired) => fault = Some(Fault::new(visit, &SessionError::WrongCode, "")),
                Err(error) => fault = Some(Fault::new(visit, &error, WRONG_PASSWORD)),
            }
        }
        let page = ReauthenticatePage {
            look: &self.look,
            action: self.link(PAGE, &next),
            sign_out: self.link("signout", &next),
            user: &visitor.claims,
            has_factor: sessions.factor_status(&visitor.claims).await?.enrolled,
            fault: fault.as_ref(),
        };
        Ok(visitor.keep(self.look.render_form(page.fault, Forms::LeadOn, &page)))
    }

    /// Gives the browser's session its new `auth_time`, and sends it on.
    pub(in crate::pages) async fn go_on_after(
        &self,
        sessions: &Arc<Sessions>,
        visit: &Visit<'_>,
        visitor: &mut Visitor,
        proof: Reauthentication,
        next: &str,
    ) -> SessionResult<Reply> {
        let credited = sessions.credit_browser(&mut visitor.login, proof).await;
        if let Err(error @ SessionError::Refused(_)) = &credited {
            visit.report(error);
            let mut reply = self.sign_in_first(visit, next);
            add_cookies(&mut reply, self.cookies.clear(visit, CookieKind::Session));
            return Ok(reply);
        }
        credited?;
        Ok(self.keep_after_change(sessions, visit, visitor, redirect(StatusCode::SEE_OTHER, or_home(next))).await)
    }
}
