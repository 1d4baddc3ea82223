//! Lets someone make an account, where registration is open.

use serde_json::{Map, Value};

use super::{Client, Grant, SessionError, SessionResult, Sessions, new_password::NewPassword, sign_in::Vouched};
use crate::{
    config,
    store::Dialect,
    telemetry::clock,
    token::amr,
    users::{accounts, check_display_name, check_email},
};

pub struct Registration<'a> {
    pub email: &'a str,
    pub password: &'a str,
    /// All that the client sent. Only what `auth.fields` names is kept.
    pub fields: &'a Map<String, Value>,
}

impl Sessions {
    pub fn require_open_registration(&self) -> SessionResult<()> {
        if self.settings.auth.registration == config::Registration::Open { Ok(()) } else { Err(SessionError::Closed) }
    }

    pub async fn register(
        &self,
        dialect: Dialect,
        registration: Registration<'_>,
        client: &Client<'_>,
    ) -> SessionResult<Grant> {
        self.require_open_registration()?;
        let Registration { email, password, fields } = registration;
        check_email(email.trim()).map_err(|fault| SessionError::invalid("email", fault))?;
        let new_password = NewPassword::new(&self.settings.auth.passwords, "password", password)?;
        let fields = self.extra_fields(fields)?;

        let (now, counter) = (clock::now(), self.counter().await?);
        // Before the look-up, which tells who has an account.
        let turn = self.throttle.admit_registration(client.address, now).await?;
        if self.providers.has_login(email).await? {
            return Err(SessionError::Taken("email"));
        }
        let mut account = accounts::new_account(email, &new_password.hash(email).await?, now);
        drop(turn);
        account.fields = fields;
        if !self.admin.stores.accounts.add_accounts(std::slice::from_ref(&account)).await?.is_empty() {
            return Err(SessionError::Taken("email"));
        }
        let (uid, login) = (account.uid.as_str(), account.login.as_str());
        tracing::info!(target: "audit", event = "registered", uid, login, address = %client.address);
        let vouched = Vouched::new(accounts::user(account), &*self.admin.accounts, counter, vec![amr::PASSWORD.into()]);
        match self.open(dialect, vouched, client).await? {
            Some(grant) => Ok(grant),
            None => self.sign_in(dialect, email, password, None, client).await,
        }
    }

    fn extra_fields(&self, sent: &Map<String, Value>) -> SessionResult<Map<String, Value>> {
        let mut kept = Map::new();
        for (name, rule) in &self.settings.auth.fields {
            let invalid = |message: String| Err(SessionError::invalid(name, message));
            let text = match sent.get(name) {
                None | Some(Value::Null) => String::new(),
                Some(Value::String(text)) => text.trim().into(),
                Some(Value::Array(_) | Value::Object(_)) => return invalid("must be text".into()),
                Some(scalar) => scalar.to_string(),
            };
            if name == "displayName" {
                check_display_name(&text).map_err(|fault| SessionError::invalid(name, fault))?;
            }
            let (min, max) = (rule.min.unwrap_or(0), rule.max.unwrap_or(config::Field::USUAL_MAX));
            match text.chars().count() {
                0 if rule.required => return invalid("is required".into()),
                0 => {}
                length if length < min => return invalid(format!("must be {min} characters or more")),
                length if length > max => return invalid(format!("must be {max} characters or fewer")),
                _ if text.contains(char::is_control) => return invalid("must not hold a control character".into()),
                _ => drop(kept.insert(name.clone(), text.into())),
            }
        }
        Ok(kept)
    }
}
