//! Reloads on SIGHUP and when a file changes. Keys, users, certificates and routes are each read and checked on their
//! own, and each that is sound is swapped at once.

use std::{
    path::PathBuf,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use tokio::{signal::unix::Signal, task::block_in_place};

use super::{
    certificates::Certificates, file_watch::FileWatch, ops::LAST_RELOAD_FAILED, warnings::WarningLog, whoami::Whoami,
};
use crate::{
    config::{Part, Problem, Settings, Sources},
    gateway::{Plan, Shared},
    proxy::UpstreamGroup,
};

pub(super) struct Reloader {
    sources: Sources,
    shared: Arc<Shared>,
    certificates: Arc<Certificates>,
    whoami: Whoami,
    files: FileWatch,
    hangup: Signal,
    warnings: WarningLog,
}

/// One reload, while its parts are read.
struct Reload<'a> {
    /// Those in use, with the parts of `newer` that have proved sound so far.
    settings: Arc<Settings>,
    newer: Option<&'a Settings>,
    refused: Vec<(&'static str, Problem)>,
}

impl Reloader {
    /// Logs the warnings of the start.
    pub fn new(
        sources: Sources,
        shared: Arc<Shared>,
        certificates: Arc<Certificates>,
        whoami: Whoami,
        mut files: FileWatch,
        hangup: Signal,
    ) -> Self {
        files.watch(shared.services.watched_files());
        let mut warnings = WarningLog::default();
        warnings.update(&shared.plan.load().settings, &shared);
        Self { sources, shared, certificates, whoami, files, hangup, warnings }
    }

    /// The files of the settings themselves, and of the certificates that they name.
    pub fn files(sources: &Sources, settings: &Settings) -> Vec<PathBuf> {
        let served = settings.tls.certificates.iter().flat_map(|pair| [pair.cert.clone(), pair.key.clone()]);
        sources
            .files()
            .into_iter()
            .chain(served)
            .chain(settings.upstreams.values().flat_map(UpstreamGroup::files))
            .collect()
    }

    pub fn certificates(&self) -> &Arc<Certificates> {
        &self.certificates
    }

    pub async fn run(mut self) {
        loop {
            tokio::select! {
                _ = self.hangup.recv() => {
                    self.files.catch_up();
                    self.warnings.forget();
                }
                () = self.files.changed() => {}
            }
            self.reload().await;
        }
    }

    async fn reload(&mut self) {
        let (newer, problem) = match block_in_place(|| self.sources.load_but_for_routes()) {
            Ok((newer, in_routes)) => (Some(newer), in_routes),
            Err(problem) => (None, Some(problem)),
        };
        if let Some(newer) = &newer {
            // Also if the reload fails: a file that is missing now may be about to appear.
            let (keys, users) = (&newer.key_file, &newer.users.static_users_file);
            let own = [&keys.private, &keys.public, users].map(PathBuf::clone);
            self.files.watch(Self::files(&self.sources, newer).into_iter().chain(own));
        }
        let refused = problem.map(|problem| (if newer.is_some() { Part::Routes.name() } else { "settings" }, problem));
        let settings = self.shared.plan.load().settings.clone();
        let mut reload = Reload { settings, newer: newer.as_ref(), refused: Vec::from_iter(refused) };
        self.swap(&mut reload).await;

        let Reload { settings, refused, .. } = reload;
        LAST_RELOAD_FAILED.store(!refused.is_empty(), Relaxed);
        for (part, problem) in &refused {
            tracing::error!(part, problem = problem.to_string(), "reload refused; the old settings stay");
        }
        let need_restart = newer.as_ref().map(|newer| settings.need_restart(newer)).unwrap_or_default();
        if !need_restart.is_empty() {
            tracing::warn!(settings = need_restart.join(", "), "these settings take effect only after a restart");
        }
        let written = newer.as_ref().filter(|_| refused.is_empty()).unwrap_or(&settings);
        block_in_place(|| self.warnings.update(written, &self.shared));
        if refused.is_empty() {
            let files = [Self::files(&self.sources, &settings), self.shared.services.watched_files()].concat();
            self.files.keep_only(&files);
            self.files.watch(files);
            tracing::info!(routes = settings.routes.len(), "reloaded");
        }
    }

    async fn swap(&self, reload: &mut Reload<'_>) {
        let services = &self.shared.services;
        let previous = self.shared.plan.load_full();
        let has_new_routes = reload.refused.is_empty();
        let (keys, users, certificates, plan) = block_in_place(|| {
            let needs_pair = reload.newer.is_some_and(|newer| newer.routes.iter().any(|route| route.assertion));
            let keys = reload.read(Part::Keys, |settings| match settings.jwt.secret {
                Some(_) if needs_pair => {
                    Err(settings.problem("jwt.secret", "cannot sign a route's `assertion`. Remove one of the two"))
                }
                _ => services.read_keys(settings),
            });
            let keys = keys.unwrap_or_else(|| services.keys.get());
            let users = reload.read(Part::Users, |settings| services.directory.file.read(settings.clone()));
            let certificates = reload.read(Part::Certificates, |settings| Certificates::read(settings));
            let plan = |settings: &Arc<Settings>| {
                Plan::new(settings.clone(), keys.clone(), Some(&previous), &|| self.whoami.address())
            };
            let plan = if has_new_routes { reload.read(Part::Routes, plan) } else { plan(&reload.settings).ok() };
            (keys, users, certificates, plan)
        });
        let plan = plan.unwrap_or_else(|| previous.with_keys(reload.settings.clone(), keys.clone()));
        plan.start_checks(Some(&previous));
        // The workers accept a new key before the services sign with it.
        self.shared.plan.store(Arc::new(plan));
        services.keys.replace(keys);
        self.certificates.reload(&reload.settings, certificates);
        if let Some(users) = users {
            services.directory.file.adopt(users).await;
        }
    }
}

impl Reload<'_> {
    /// Reads a part by its new settings, or failing that by its old ones, whose files may have changed too.
    fn read<T>(&mut self, part: Part, read: impl Fn(&Arc<Settings>) -> Result<T, Problem>) -> Option<T> {
        let wanted = self.newer.map(|newer| Arc::new(Settings::clone(&self.settings).with_part(part, newer)));
        match read(wanted.as_ref().unwrap_or(&self.settings)) {
            Ok(value) => {
                self.settings = wanted.unwrap_or_else(|| self.settings.clone());
                Some(value)
            }
            Err(problem) => {
                self.refused.push((part.name(), problem));
                wanted.and_then(|_| read(&self.settings).ok())
            }
        }
    }
}
