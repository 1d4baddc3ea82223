//! Finds a directory's users, and decides whether they may sign in.

use std::sync::Once;

use ldap3::{LdapResult, ldap_escape};

use super::{
    account, active_directory,
    causes::{self, code},
    connection::LdapConnection,
    entry::LdapEntry,
    failover::LdapExchange,
    filter,
};
use crate::{
    config::{self, LdapPreset},
    telemetry::clock,
    users::{Verdict, external::explained::clean},
};

pub struct LdapUsers {
    provider: String,
    pub settings: config::Ldap,
    is_active_directory: bool,
    admits_machines: bool,
    hidden_state_warning: Once,
}

pub enum LdapDecision {
    Admitted(LdapEntry),
    /// With the cause for the log, unless the verdict says it all.
    Refused(Verdict, Option<String>),
}

const NO_MATCH: &str = "no entry below `ldap.baseDn` that `bindDn` may read matches `ldap.filter`";
const MACHINE: &str = "computer, trust and managed service accounts cannot sign in";

impl LdapUsers {
    pub fn new(provider: &str, settings: &config::Ldap) -> Self {
        let is_active_directory = settings.preset == Some(LdapPreset::ActiveDirectory);
        Self {
            provider: provider.into(),
            settings: settings.clone(),
            is_active_directory,
            admits_machines: !is_active_directory && filter::asks_for_computers(&settings.filter),
            hidden_state_warning: Once::new(),
        }
    }

    pub async fn sign_in(
        &self,
        exchange: &mut LdapExchange<'_>,
        login: &str,
        password: &str,
    ) -> Result<LdapDecision, String> {
        let entry = match self.by_login(exchange, login).await? {
            LdapDecision::Admitted(entry) => entry,
            refused => return Ok(refused),
        };
        if self.is_unwanted_machine(&entry) {
            return Ok(refuse(Verdict::Disabled, &entry, MACHINE));
        }
        let result = exchange.check_password(&entry.dn, password).await?;
        if result.rc == code::SUCCESS { self.decide(entry) } else { Ok(explain_refusal(&entry, &result)) }
    }

    /// The user whose `attributes.uid` has the value that `filter` asks for.
    pub async fn look_up(&self, exchange: &mut LdapExchange<'_>, filter: &str) -> Result<LdapDecision, String> {
        match <[_; 1]>::try_from(exchange.ask(|connection| self.search(connection, filter)).await?) {
            Ok([entry]) => self.decide(entry),
            Err(entries) if entries.is_empty() => Ok(unknown(NO_MATCH)),
            Err(entries) => Ok(unknown(&format!("{} have the same id. Check `attributes.uid`", both(&entries)))),
        }
    }

    pub async fn has_login(&self, exchange: &mut LdapExchange<'_>, login: &str) -> Result<bool, String> {
        let filter = filter::for_login(&self.settings.filter, self.split_domain(login).1);
        // As in the users file, an email is taken too.
        let filter = match self.settings.attributes.email.as_str() {
            "" => filter,
            email => format!("(|{filter}({email}={}))", ldap_escape(login)),
        };
        Ok(!exchange.ask(|connection| self.search(connection, &filter)).await?.is_empty())
    }

    /// At most two entries.
    pub async fn search(&self, mut connection: LdapConnection, filter: &str) -> Result<Vec<LdapEntry>, String> {
        let config::LdapAttributes { uid, login, display_name, email, groups } = &self.settings.attributes;
        let mut wanted = [uid, login, display_name, email, groups].map(String::as_str).to_vec();
        wanted.retain(|name| !name.is_empty());
        for name in filter::login_attributes(&self.settings.filter).chain(account::ATTRIBUTES.iter().copied()) {
            if !wanted.iter().any(|earlier| earlier.eq_ignore_ascii_case(name)) {
                wanted.push(name);
            }
        }
        let found = connection.search_for_one(&self.settings.base_dn, filter, &wanted).await;
        let failed = |error| format!("cannot search for users: {}", causes::of_search(&error, "`ldap.baseDn`"));
        let entries = found.map_err(failed)?;
        // A bind without a name may succeed, as an anonymous one.
        if entries.iter().any(|entry| entry.dn.trim().is_empty()) {
            return Err("cannot search for users: the server sent an entry without a DN".into());
        }
        Ok(entries)
    }

    /// A warning if the entry does not show whether the account is disabled or has expired. With the preset, it is an
    /// error not to see the former.
    pub fn check_state_is_shown(&self, entry: &LdapEntry) -> Result<Option<String>, String> {
        let hidden = |attribute| {
            let effect = "so a disabled or expired account could keep its sessions";
            let fix = "Let `bindDn` read it, and name no global catalog in `ldap.url`";
            format!("{} shows no `{attribute}`, {effect}. {fix}", clean(&entry.dn))
        };
        if self.is_active_directory && entry.values(account::ACCOUNT_CONTROL).is_empty() {
            return Err(hidden(account::ACCOUNT_CONTROL));
        }
        Ok(account::hidden_attribute(entry).map(hidden))
    }

    /// The one entry that has this login, whatever the state of its account.
    async fn by_login(&self, exchange: &mut LdapExchange<'_>, login: &str) -> Result<LdapDecision, String> {
        let (domain, name) = self.split_domain(login);
        let filter = filter::for_login(&self.settings.filter, name);
        let entry = match <[_; 1]>::try_from(exchange.ask(|connection| self.search(connection, &filter)).await?) {
            Ok([entry]) => entry,
            Err(entries) if entries.is_empty() => return Ok(unknown(NO_MATCH)),
            Err(entries) => {
                let cause =
                    format!("the login matches several entries, such as {}. Narrow `ldap.filter`", both(&entries));
                return Ok(LdapDecision::Refused(Verdict::WrongPassword, Some(cause)));
            }
        };
        if !entry.is_spelt(filter::login_attributes(&self.settings.filter), name) {
            let cause = "the login is spelt differently there, or `bindDn` may not read what `ldap.filter` compares";
            return Ok(refuse(Verdict::UnknownLogin, &entry, cause));
        }
        if let Some(domain) = domain {
            // Another domain's `ann` is not ours, and each further spelling would get an allowance of failed sign-ins.
            let own_domain = exchange.ask(|connection| active_directory::netbios_name(connection, &entry.dn)).await?;
            let is =
                |own: Option<String>, typed: &str| own.is_some_and(|own| own.to_lowercase() == typed.to_lowercase());
            if !is(own_domain, domain) || !is(entry.first(account::ACCOUNT_NAME), name) {
                let cause = "the login is not the domain's NetBIOS name, a backslash and the `sAMAccountName`";
                return Ok(refuse(Verdict::UnknownLogin, &entry, cause));
            }
        }
        Ok(LdapDecision::Admitted(entry))
    }

    fn decide(&self, entry: LdapEntry) -> Result<LdapDecision, String> {
        if self.is_unwanted_machine(&entry) {
            return Ok(refuse(Verdict::Disabled, &entry, MACHINE));
        }
        if let Some(warning) = self.check_state_is_shown(&entry)? {
            self.hidden_state_warning.call_once(|| tracing::warn!(provider = self.provider, "{warning}"));
        }
        Ok(match account::why_closed(&entry, clock::now())? {
            Some(cause) => refuse(Verdict::Disabled, &entry, &cause),
            None => LdapDecision::Admitted(entry),
        })
    }

    fn is_unwanted_machine(&self, entry: &LdapEntry) -> bool {
        account::is_machine(entry) && !self.admits_machines
    }

    /// Splits `EXAMPLE\ann`.
    fn split_domain<'a>(&self, login: &'a str) -> (Option<&'a str>, &'a str) {
        match login.split_once('\\') {
            Some((domain, name)) if self.is_active_directory && !name.is_empty() => (Some(domain), name),
            _ => (None, login),
        }
    }
}

/// Many servers answer `invalidCredentials` whatever the cause, so the entry is consulted too.
fn explain_refusal(entry: &LdapEntry, result: &LdapResult) -> LdapDecision {
    if let Ok(Some(cause)) = account::why_closed(entry, clock::now()) {
        refuse(Verdict::Disabled, entry, &cause)
    } else if let Some((verdict, cause)) = causes::named_refusal(result) {
        refuse(verdict, entry, &cause)
    } else if result.rc != code::INVALID_CREDENTIALS {
        refuse(Verdict::WrongPassword, entry, &format!("the bind was refused: {}", causes::of_result(result)))
    } else if account::was_locked_out(entry) {
        refuse(Verdict::WrongPassword, entry, "the account is locked out, or the password is wrong")
    } else {
        LdapDecision::Refused(Verdict::WrongPassword, None)
    }
}

fn refuse(verdict: Verdict, entry: &LdapEntry, cause: &str) -> LdapDecision {
    LdapDecision::Refused(verdict, Some(format!("{}: {cause}", clean(&entry.dn))))
}

fn unknown(cause: &str) -> LdapDecision {
    LdapDecision::Refused(Verdict::UnknownLogin, Some(cause.into()))
}

fn both(entries: &[LdapEntry]) -> String {
    Vec::from_iter(entries.iter().take(2).map(|entry| clean(&entry.dn))).join(" and ")
}
