//! Reloads on SIGHUP and when a file changes: everything is read and checked first, and then swapped at once.

use std::{
    path::PathBuf,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use tokio::{signal::unix::Signal, task::block_in_place};

use super::{certificates::Certificates, file_watch::FileWatch, ops::LAST_RELOAD_FAILED, whoami::Whoami};
use crate::{
    config::{Problem, Settings, Sources},
    gateway::{Plan, Shared},
    proxy::Upstream,
};

pub(super) struct Reloader {
    sources: Sources,
    shared: Arc<Shared>,
    certificates: Arc<Certificates>,
    whoami: Whoami,
    files: FileWatch,
    hangup: Signal,
}

impl Reloader {
    pub fn new(
        sources: Sources,
        shared: Arc<Shared>,
        certificates: Arc<Certificates>,
        whoami: Whoami,
        mut files: FileWatch,
        hangup: Signal,
    ) -> Self {
        files.watch(shared.sessions.watched_files());
        Self { sources, shared, certificates, whoami, files, hangup }
    }

    /// The files of the settings themselves, and of the certificates that they name.
    pub fn files(sources: &Sources, settings: &Settings) -> Vec<PathBuf> {
        let served = settings.tls.certificates.iter().flat_map(|pair| [pair.cert.clone(), pair.key.clone()]);
        sources.files().into_iter().chain(served).chain(settings.upstreams.values().flat_map(Upstream::files)).collect()
    }

    pub fn certificates(&self) -> &Arc<Certificates> {
        &self.certificates
    }

    pub async fn run(mut self) {
        loop {
            tokio::select! {
                _ = self.hangup.recv() => drop(self.files.catch_up()),
                () = self.files.changed() => {}
            }
            let outcome = self.reload().await;
            LAST_RELOAD_FAILED.store(outcome.is_err(), Relaxed);
            let Err(problem) = outcome else { continue };
            // A typo in a route must not keep a removed user signed in.
            let settings = self.shared.plan.load().settings.clone();
            let _ = self.swap(settings, false).await;
            tracing::error!(problem = problem.to_string(), "reload refused; the old settings stay");
        }
    }

    async fn reload(&mut self) -> Result<(), Problem> {
        let newer = block_in_place(|| self.sources.load())?;
        let (settings, need_restart) = self.shared.plan.load().settings.reloaded(newer);
        let mut files = Self::files(&self.sources, &settings);
        // Also if the reload fails: a file that is missing now may be about to appear.
        let (keys, users) = (&settings.key_file, &settings.users.static_users_file);
        self.files.watch(files.iter().chain([&keys.private, &keys.public, users]).cloned());
        let routes = settings.routes.len();
        self.swap(Arc::new(settings), true).await?;

        files.extend(self.shared.sessions.watched_files());
        self.files.keep_only(&files);
        self.files.watch(files);
        if !need_restart.is_empty() {
            tracing::warn!(settings = need_restart.join(", "), "these settings take effect only after a restart");
        }
        tracing::info!(routes, "reloaded");
        Ok(())
    }

    async fn swap(&self, settings: Arc<Settings>, with_certificates: bool) -> Result<(), Problem> {
        let (sessions, previous) = (&self.shared.sessions, self.shared.plan.load_full());
        let (certificates, users_and_keys, plan) = block_in_place(|| {
            let certificates = if with_certificates { Certificates::read(&settings)? } else { Vec::new() };
            let users_and_keys = sessions.prepare_reload(settings.clone())?;
            let plan = Plan::new(settings, users_and_keys.keys(), Some(&previous), &|| self.whoami.address())?;
            Ok::<_, Problem>((certificates, users_and_keys, plan))
        })?;
        plan.start_checks(Some(&previous));
        // The workers accept a new key before the sessions sign with it.
        self.shared.plan.store(Arc::new(plan));
        self.certificates.replace(certificates);
        sessions.apply(users_and_keys).await;
        Ok(())
    }
}
