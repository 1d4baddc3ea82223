//! Tries every server of a directory, for `check --connect`.

use futures_util::future::join_all;
use tokio::time::{Instant, timeout_at};

use super::{LdapProvider, entry::LdapEntry, filter, health::LdapEndpoint, servers::resolve};
use crate::{
    store::Finding,
    users::{Provider, Unavailable, external::explained::clean},
};

const NOBODY: &str = "no user is found. Check `baseDn`, `filter`, and what `bindDn` may read";

/// What a server that works has shown.
struct ServerSample {
    users: Vec<LdapEntry>,
    warning: Option<String>,
}

impl LdapProvider {
    /// At each address, binds as `bindDn` and reads any one user as a sign-in would.
    pub(in crate::users::external) async fn probe(&self) -> Result<Option<Finding>, Unavailable> {
        let deadline = Instant::now() + self.timeout.get();
        let outcomes = join_all(self.servers.names().map(|name| self.probe_name(name, deadline))).await;
        let mut samples = Vec::new();
        let mut notes = Vec::new();
        for (endpoint, outcome) in outcomes.into_iter().flatten() {
            match outcome {
                Ok(ServerSample { users, warning }) => {
                    notes.extend(warning.map(|warning| format!("{endpoint}: {warning}")));
                    samples.push((endpoint, users));
                }
                Err(reason) => notes.push(format!("{endpoint}: {reason}")),
            }
        }
        if samples.is_empty() {
            return Err(Unavailable::new(self.name(), notes.join("; ")));
        }
        Ok(match self.disagreement(&samples) {
            Some(disagreement) => Some(Finding::Error([vec![disagreement], notes].concat().join("; "))),
            None => (!notes.is_empty()).then(|| Finding::Warning(notes.join("; "))),
        })
    }

    async fn probe_name(
        &self,
        name: LdapEndpoint,
        deadline: Instant,
    ) -> Vec<(LdapEndpoint, Result<ServerSample, String>)> {
        let silent = |awaited: &str| format!("no answer within {} to {awaited}", self.timeout);
        let endpoints = match timeout_at(deadline, resolve(&name.url)).await {
            Ok(Ok(endpoints)) => endpoints,
            Ok(Err(reason)) => return vec![(name, Err(reason))],
            Err(_) => return vec![(name, Err(silent("the DNS query")))],
        };
        let probe = async |endpoint: LdapEndpoint| {
            let mut awaited = "";
            let outcome = timeout_at(deadline, self.sample(&endpoint, &mut awaited)).await;
            (endpoint, outcome.unwrap_or_else(|_| Err(silent(awaited))))
        };
        join_all(endpoints.into_iter().map(probe)).await
    }

    async fn sample(&self, endpoint: &LdapEndpoint, awaited: &mut &'static str) -> Result<ServerSample, String> {
        let address = endpoint.address.ok_or("the name has no address")?;
        let connection = self.servers.connect(&endpoint.url, address, awaited).await.map_err(|fault| fault.reason)?;
        *awaited = "a search";
        let users = self.users.search(connection.clone(), &filter::for_anyone(&self.users.settings.filter)).await?;
        let warning = match users.first() {
            Some(entry) => {
                self.user(entry, self.groups.beyond_the_entry(connection.clone(), entry).await?)?;
                self.users.check_state_is_shown(entry)?
            }
            None => Some(NOBODY.into()),
        };
        connection.close();
        Ok(ServerSample { users, warning })
    }

    /// Servers that were filled separately give one person two uids, and only one of those has the second factor.
    fn disagreement(&self, samples: &[(LdapEndpoint, Vec<LdapEntry>)]) -> Option<String> {
        let uid = &self.users.settings.attributes.uid;
        let seen = || samples.iter().flat_map(|(endpoint, users)| users.iter().map(move |user| (endpoint, user)));
        seen().find_map(|(one, user)| {
            let (other, _) = seen().find(|(_, same)| same.dn == user.dn && same.id(uid) != user.id(uid))?;
            let fix = "List only replicas of one directory in `ldap.url`";
            Some(format!("{one} and {other} give {} different values of {uid}. {fix}", clean(&user.dn)))
        })
    }
}
