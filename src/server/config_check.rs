//! Finds everything that would stop a start, without binding, connecting or writing.

use std::{collections::HashSet, sync::Arc};

use super::certificates::Certificates;
use crate::{
    access::{AdminHosts, RouteTable},
    acme::Authority,
    api::Api,
    auth::StoreKey,
    config::{Problem, Settings, Sources},
    gateway::{DryRun, Plan},
    mail::Mailer,
    store::Stores,
    token::Keys,
    users::{UsersFile, external},
};

/// What could be read of each part, and what is wrong with them all.
pub struct ConfigCheck {
    pub settings: Arc<Settings>,
    pub table: RouteTable,
    pub users: UsersFile,
    pub problems: Vec<Problem>,
}

impl ConfigCheck {
    pub fn of(sources: &Sources) -> Self {
        let (settings, mut problems) = sources.collect_errors();
        let ((table, in_routes), (users, in_users)) =
            (RouteTable::collect_errors(&settings), UsersFile::collect_errors(&settings));
        let knows_keys =
            ["keyFile", "jwt.secret", "jwt.algorithm", "tokenStore"].iter().all(|key| settings.was_read(key));
        let stages = [
            Plan::faults(&settings),
            external::faults(&settings),
            Api::faults(&settings),
            Stores::faults(&settings),
            Mailer::faults(&settings),
            Authority::faults(&settings),
            Vec::from_iter(StoreKey::of(&settings).err()),
            settings.tls.certificates.iter().filter_map(|pair| Certificates::read_one(pair).err()).collect(),
            if knows_keys { Keys::faults(&settings) } else { Vec::new() },
        ];
        let stages = stages.map(|stage| stage.into_iter().filter(|problem| settings.stands(problem)).collect());
        for stage in [in_routes].into_iter().chain(stages) {
            // A later stage stumbles over a value that an earlier one has refused.
            let refused: HashSet<_> = problems.iter().filter_map(|problem| problem.key.clone()).collect();
            problems.extend(stage.into_iter().filter(|new| new.key.as_ref().is_none_or(|key| !refused.contains(key))));
        }
        problems.extend(in_users);
        let settings = Arc::new(settings);
        if problems.is_empty() {
            // The parts are fine, so the whole must be. This makes sure of it.
            problems.extend(DryRun::new(settings.clone()).err());
        }
        let mut seen = HashSet::new();
        problems.retain(|problem| seen.insert(problem.clone()));
        Self { settings, table, users, problems }
    }

    /// The warning for a console whose host also serves a backend.
    pub fn console_beside_backend(&self) -> Option<Problem> {
        let settings = &self.settings;
        let is_known = ["auth", "publicUrl", "pages.enabled"].iter().all(|key| settings.was_read(key));
        let hosts = AdminHosts::of_console(settings);
        let mut routes = self.table.routes().iter().filter(|_| is_known && settings.has_console());
        let route = routes.find(|route| route.is_whole && hosts.meet(route))?;
        let message = format!(
            "the admin console shares its host with the backend of {}, whose scripts run in an admin's browser. Give \
             the console a host of its own in `auth.admin.hosts` and each route a `host`, or set `auth.admin.console: false`",
            route.name()
        );
        let is_plain =
            settings.public_url.as_ref().is_some_and(|url| url.0.scheme() == "http") && !hosts.has("localhost");
        let message =
            message + if is_plain { ". Over plain HTTP, nothing else keeps those scripts out of it" } else { "" };
        Some(settings.problem(&format!("routes[{}]", route.index), message))
    }

    /// Those that a start logs.
    pub fn warnings(&self) -> Vec<Problem> {
        super::warnings::all(&self.settings, &self.table, &self.users)
    }
}
