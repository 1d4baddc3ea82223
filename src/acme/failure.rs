//! Why an order failed, and what the operator can do about it.

use instant_acme::Error;

use super::{challenges::ChallengeKind, schedule::FailureKind};
use crate::{auth::AuthError, config::Settings};

/// The authority's text goes into the log and the store.
const MAX_REASON: usize = 1000;

pub(super) struct OrderError {
    pub kind: FailureKind,
    pub reason: String,
    /// The type of the authority's problem document, such as `rateLimited`. Otherwise it is empty.
    pub problem: String,
    /// The authority has looked for the answer to its challenge in vain.
    pub is_of_challenge: bool,
    /// The time at which a limit of our own allows the next try, or 0.
    pub retry_after: u64,
}

impl OrderError {
    pub fn new(kind: FailureKind, reason: &str) -> Self {
        Self {
            kind,
            reason: reason.chars().take(MAX_REASON).collect(),
            problem: String::new(),
            is_of_challenge: false,
            retry_after: 0,
        }
    }

    /// For an error after which the authority may have counted something against us.
    pub fn counted_as(self, kind: FailureKind) -> Self {
        Self { kind, ..self }
    }

    /// For an error once the challenge is answered. An outage then says nothing about this gateway's ports.
    pub fn in_validation(self) -> Self {
        let is_of_challenge = self.kind != FailureKind::Outage && self.problem != "rateLimited";
        Self { is_of_challenge, ..self.counted_as(FailureKind::Validation) }
    }

    /// `challenge` is the one that was tried.
    pub fn advice(&self, settings: &Settings, host: &str, challenge: ChallengeKind) -> Option<String> {
        Some(match &*self.problem {
            "rateLimited" => "The authority's rate limit is reached. The gateway waits as long as it asks".into(),
            "invalidContact" | "unsupportedContact" | "invalidEmail" => {
                "Give a real address in `tls.acme.email` or --email, and restart".into()
            }
            "rejectedIdentifier" => format!("The authority issues no certificate for {host}. Check the name"),
            "externalAccountRequired" => {
                "This authority needs an external account binding, which the gateway lacks. Use another one".into()
            }
            "caa" => format!("A CAA record in the DNS of {host} forbids this authority. Add it to that record"),
            "dns" => format!("Give {host} an A or AAAA record in the public DNS that points at this machine"),
            _ if self.is_of_challenge => unreachable_port(settings, host, challenge),
            _ => return None,
        })
    }
}

fn unreachable_port(settings: &Settings, host: &str, challenge: ChallengeKind) -> String {
    let (public, own) = match challenge {
        ChallengeKind::Http => (80, settings.port),
        ChallengeKind::TlsAlpn => (443, settings.tls.port.unwrap_or_default()),
    };
    let listens_at = &settings.host;
    format!(
        "The authority must reach this gateway at port {public} of {host}. Check that every A and AAAA record of that \
         name points here, that firewalls let port {public} in, and that it leads to port {own} of {listens_at}, where \
         the gateway listens"
    )
}

impl From<Error> for OrderError {
    fn from(error: Error) -> Self {
        let Error::Api(problem) = &error else { return Self::new(FailureKind::Outage, &error.to_string()) };
        let name = problem.r#type.as_deref().and_then(|urn| urn.rsplit(':').next()).unwrap_or_default();
        let is_passing =
            ["serverInternal", "badNonce"].contains(&name) || problem.status.is_some_and(|status| status >= 500);
        let kind = if is_passing { FailureKind::Outage } else { FailureKind::Refusal };
        let reason = problem.to_string().replacen("API error", "the authority says", 1);
        Self { problem: name.into(), ..Self::new(kind, &reason) }
    }
}

impl From<AuthError> for OrderError {
    fn from(error: AuthError) -> Self {
        Self::new(FailureKind::Outage, &error.to_string())
    }
}
