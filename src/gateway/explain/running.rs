//! Shows the pages the routes that a running gateway has.

use std::{path::PathBuf, sync::Arc};

use async_trait::async_trait;
use tokio::{runtime::Handle, task::spawn_blocking};

use super::{Sender, TrialRequest};
use crate::{
    access::{CheckedRoute, RouteTable},
    config::{Problem, Settings, StoreKind},
    gateway::{dry_run::DryRun, state::Plan},
    pages::{RouteAnswer, RouteQuestion, RunningRoutes},
    token::Keys,
};

#[async_trait]
impl RunningRoutes for Plan {
    fn table(&self) -> &RouteTable {
        &self.table
    }

    fn health(&self, route: &CheckedRoute) -> Vec<(String, bool)> {
        let upstream = self.routes.get(route.index).and_then(|route| self.upstreams.get(route.upstream?));
        upstream
            .iter()
            .flat_map(|upstream| upstream.health())
            .map(|(target, is_well)| (target.to_string(), is_well))
            .collect()
    }

    /// The dry run has services and limits of its own, so the question counts against nobody's rate limit.
    async fn explain(&self, question: RouteQuestion) -> Result<RouteAnswer, Problem> {
        let mut settings = Settings::clone(&self.settings);
        // The question brings its user along.
        (settings.users.static_users_file, settings.users.store) = (PathBuf::new(), Some(StoreKind::InMemory));
        let (keys, runtime) = (self.keys.clone(), Handle::current());
        // A gateway cannot move between threads.
        let answer = spawn_blocking(move || runtime.block_on(answer(question, settings, keys))).await;
        answer.map_err(|error| Problem::new("explain", error))?
    }
}

async fn answer(question: RouteQuestion, settings: Settings, keys: Arc<Keys>) -> Result<RouteAnswer, Problem> {
    let RouteQuestion { method, url, user, with_second_factor, from } = question;
    let dry_run = DryRun::with_keys(settings.into(), Some(keys))?;
    let mut sender = None;
    if let Some((user, is_active)) = user {
        let token = dry_run.services.pretend(&user, with_second_factor).await;
        let token = token.map_err(|error| Problem::new("explain", error))?;
        sender = Some(Sender { user, token: is_active.then_some(token), signed_in_ago: None });
    }
    let request = TrialRequest { method: &method, url: &url, headers: &[], from, sender: sender.as_ref() };
    let explanation = request.explain(&dry_run).await?.without_values_from_settings();
    Ok(RouteAnswer { decision: explanation.decision, report: explanation.to_string() })
}
