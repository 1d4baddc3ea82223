//! What is legal, but probably not what was meant. `check`, a start and a reload all report the same.

mod display_name;
mod names;
mod own_paths;
mod risks;

use std::{collections::HashSet, time::Duration};

use tokio::{task::JoinHandle, time::sleep};

use crate::{
    access::RouteTable,
    config::{Problem, Settings},
    gateway::Shared,
    telemetry::logs::SETTINGS,
    users::UsersFile,
};

/// How long until a store that was unreachable is asked again.
const RETRY: Duration = Duration::from_secs(5);

/// It reads files, and connects to nothing.
pub fn all(settings: &Settings, table: &RouteTable, users: &UsersFile) -> Vec<Problem> {
    let mut warnings = settings.warnings();
    warnings.extend(table.ways_around_hosts(settings));
    warnings.extend(table.likely_mistakes(settings));
    warnings.extend(own_paths::all(settings, table));
    warnings.extend(super::Certificates::warnings(settings));
    warnings.extend(risks::all(settings, table, users));
    warnings.extend(display_name::in_a_trusted_header(settings));
    warnings.extend_from_slice(users.warnings());
    warnings.extend(crate::store::health::warnings(settings));
    warnings
}

/// Logs a running gateway's warnings.
#[derive(Default)]
pub(super) struct WarningLog {
    /// Each change of a user's password is a reload, which should not repeat them all.
    logged: HashSet<String>,
    search_for_clashes: Option<JoinHandle<()>>,
}

impl WarningLog {
    /// Blocks. `written` has the routes that are in use, and may have settings that wait for a restart.
    pub fn update(&mut self, written: &Settings, shared: &Shared) {
        let warnings = all(written, &shared.plan.load().table, &shared.services.users_file());
        for warning in warnings.iter().filter(|warning| !self.logged.contains(&warning.message)) {
            tracing::warn!(target: SETTINGS, "{warning}");
        }
        self.logged = warnings.into_iter().map(|warning| warning.message).collect();

        let services = shared.services.clone();
        let search = shared.services.control.spawn(async move {
            loop {
                match services.clashes_with_the_store().await {
                    Ok(clashes) => return clashes.iter().for_each(|clash| tracing::warn!(target: SETTINGS, "{clash}")),
                    // An outage is the follower's to report.
                    Err(_) => sleep(RETRY).await,
                }
            }
        });
        self.search_for_clashes.replace(search).inspect(JoinHandle::abort);
    }

    /// The next update logs them all again.
    pub fn forget(&mut self) {
        self.logged.clear();
    }
}
