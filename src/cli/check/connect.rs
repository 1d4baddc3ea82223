//! `check --connect`: contacts the stores, providers, issuers, mail server, certificate authority and upstreams, all at
//! once, and writes nothing.

use std::collections::BTreeMap;

use futures_util::{
    FutureExt,
    future::{LocalBoxFuture, join_all},
};
use serde::Serialize;

use crate::{
    acme::Authority,
    auth::StoreKey,
    config::{self, Problem, Settings, StoreKind},
    mail::Mailer,
    proxy::{Target, UpstreamGroup},
    server::ConfigCheck,
    store::{Finding, STORE_KEY_NOTE, Store, Stores},
    users::external::probe,
};

#[derive(Default)]
pub struct ConnectReport {
    pub contacts: Vec<Contact>,
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
}

#[derive(Serialize)]
pub struct Contact {
    pub kind: &'static str,
    pub name: String,
    /// It drew no error.
    pub ok: bool,
}

/// Gives nothing for what cannot be set up, which the check of the settings has reported.
struct Probe<'a> {
    kind: &'static str,
    name: String,
    key: String,
    findings: LocalBoxFuture<'a, Option<Vec<Finding>>>,
}

pub async fn everything(check: &ConfigCheck) -> ConnectReport {
    let settings = &*check.settings;
    let stores = stores(settings);
    let mut probes = Vec::from_iter(stores.iter().flat_map(|stores| of_stores(settings, stores)));
    for (index, provider) in settings.providers.iter().enumerate() {
        let (key, findings) = (format!("providers[{index}]"), probe::provider(settings, index).boxed_local());
        probes.push(Probe { kind: "provider", name: provider.name.clone(), key, findings });
    }
    for name in settings.issuers.keys() {
        let (key, findings) = (format!("issuers.{name}"), probe::issuer(settings, name).boxed_local());
        probes.push(Probe { kind: "issuer", name: name.clone(), key, findings });
    }
    if settings.has_mail() && Mailer::faults(settings).is_empty() {
        let findings = async { Some(Vec::from_iter(Mailer::probe(settings).await.err().map(Finding::Error))) };
        probes.push(Probe {
            kind: "mail",
            name: "server".into(),
            key: "mail.url".into(),
            findings: findings.boxed_local(),
        });
    }
    if let Ok(Some(authority)) = Authority::of(settings) {
        let findings = async move { Some(Vec::from_iter(authority.probe().await.err().map(Finding::Error))) };
        probes.push(Probe {
            kind: "acme",
            name: "directory".into(),
            key: "tls.acme".into(),
            findings: findings.boxed_local(),
        });
    }
    probes.extend(of_upstreams(check));
    // A default stands in for what could not be read, and nobody asked for that to be contacted.
    probes.retain(|probe| settings.was_read(&probe.key));

    let (outcomes, clashes) =
        tokio::join!(join_all(probes.iter_mut().map(|probe| &mut probe.findings)), clashes(check, true));
    let errors = Vec::from_iter(store_key_fault(settings, stores.as_ref()).await);
    let mut report = ConnectReport { errors, warnings: clashes, ..ConnectReport::default() };
    for (Probe { kind, name, key, .. }, findings) in probes.into_iter().zip(outcomes) {
        let Some(findings) = findings else { continue };
        let ok = findings.iter().all(|finding| matches!(finding, Finding::Warning(_)));
        for finding in findings {
            let (list, message) = match finding {
                Finding::Error(message) => (&mut report.errors, message),
                Finding::Warning(message) => (&mut report.warnings, message),
            };
            list.push(settings.problem(&key, format!("{kind} {name}: {message}")));
        }
        report.contacts.push(Contact { kind, name, ok });
    }
    report
}

/// The users that are both in the file and in the store. Without `may_connect`, only SQLite is looked into.
pub async fn clashes(ConfigCheck { settings, users, .. }: &ConfigCheck, may_connect: bool) -> Vec<Problem> {
    let is_in_reach =
        settings.account_store() == StoreKind::Sqlite || may_connect && !settings.account_store().is_embedded();
    let Some(stores) = stores(settings).filter(|_| is_in_reach) else { return Vec::new() };
    // A store that cannot be read is for its diagnosis to report.
    users.clashes_with(&*stores.accounts).await.unwrap_or_default()
}

/// The store's own probe reports an outage.
async fn store_key_fault(settings: &Settings, stores: Option<&Stores>) -> Option<Problem> {
    let key = StoreKey::of(settings).ok().filter(|_| settings.was_read("keyFile"))?;
    let noted = stores?.accounts.peek_note(STORE_KEY_NOTE).await.ok()??;
    Some(settings.problem("keyFile.store", key.fault_beside(&noted)?))
}

fn stores(settings: &Settings) -> Option<Stores> {
    let is_known =
        ["tokenStore", "users.store", "sqlite", "postgres", "redis"].iter().all(|key| settings.was_read(key));
    Stores::new(settings).ok().filter(|_| is_known)
}

fn of_stores<'a>(settings: &Settings, stores: &'a Stores) -> Vec<Probe<'a>> {
    let probe = |key: &str, kind, store: &'a dyn Store| {
        let name = match kind {
            StoreKind::InMemory => return None,
            StoreKind::Sqlite => "sqlite",
            StoreKind::Postgres => "postgres",
            StoreKind::Redis => "redis",
        };
        let findings =
            async { Some(store.diagnose().await.unwrap_or_else(|error| vec![Finding::Error(error.to_string())])) };
        Some(Probe { kind: "store", name: name.into(), key: key.into(), findings: findings.boxed_local() })
    };
    let accounts = Some(settings.account_store()).filter(|kind| *kind != settings.token_store);
    let accounts = accounts.and_then(|kind| probe("users.store", kind, &*stores.accounts));
    probe("tokenStore", settings.token_store, &*stores.sessions).into_iter().chain(accounts).collect()
}

/// Those that a route uses, each once.
fn of_upstreams(ConfigCheck { settings, table, .. }: &ConfigCheck) -> Vec<Probe<'_>> {
    let mut probes = BTreeMap::new();
    for route in table.routes() {
        let Some(targets) = route.targets.clone().filter(|targets| !targets.is_empty()) else { continue };
        let named = route.settings.upstream.first().and_then(|name| settings.upstreams.get_key_value(name));
        let (name, key, upstream) = match named {
            Some((name, upstream)) => (name.clone(), format!("upstreams.{name}"), upstream.clone()),
            None => {
                let urls: Vec<_> = targets.iter().map(Target::to_string).collect();
                (urls.join(" "), format!("routes[{}].upstream", route.index), config::Upstream::default())
            }
        };
        let findings = probe_upstream(name.clone(), upstream, targets).boxed_local();
        probes.entry(name.clone()).or_insert(Probe { kind: "upstream", name, key, findings });
    }
    probes.into_values().collect()
}

async fn probe_upstream(name: String, settings: config::Upstream, targets: Vec<Target>) -> Option<Vec<Finding>> {
    let upstream = UpstreamGroup::new(&name, &settings, targets, None).ok()?;
    let outcomes = join_all(upstream.targets().map(|target| upstream.probe(target))).await;
    let has_spare = outcomes.iter().any(Result::is_ok);
    let finding = |fault| match has_spare {
        true => Finding::Warning(format!("{fault}. The other targets would take its requests")),
        false => Finding::Error(format!("{fault}. Requests to it would fail")),
    };
    Some(outcomes.into_iter().filter_map(Result::err).map(finding).collect())
}
