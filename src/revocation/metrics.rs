//! The metrics that show whether revocations reach this gateway.

use super::Revocations;
use crate::{
    config::Span,
    telemetry::{clock, exposition::Exposition},
};

impl Revocations {
    pub fn expose(&self, max_staleness: Span, out: &mut Exposition) {
        let limit = max_staleness.secs();
        out.family("revocations_held", "gauge", "Entries in this gateway's list of revocations.");
        out.sample(&[], self.list.len());
        out.family("revocation_lag_seconds", "histogram", "Time until a revocation from elsewhere was in force here.");
        self.lag.expose(&[], out);
        out.family("revocation_staleness_seconds", "gauge", "Time since this gateway last knew all revocations.");
        match self.list.fresh_until() {
            0 => out.sample(&[], "+Inf"),
            until => out.sample(&[], (clock::now() + limit).saturating_sub(until)),
        }
        out.family("revocation_max_staleness_seconds", "gauge", "The staleness past which protected routes get 503.");
        out.sample(&[], limit);
    }
}
