//! One order, from its placing to its certificate.

use std::time::Duration;

use instant_acme::{
    Account, AuthorizationStatus, CertificateIdentifier, ChallengeType, Error, Identifier, NewOrder, Order,
    OrderStatus, RetryPolicy,
};
use tokio::time::timeout;

use super::{
    Authority,
    certificate::{Validity, certified_key},
    challenges::{ChallengeKind, Challenges},
    failure::OrderError,
    lease,
    records::AcmeRecords,
    renewal::{RenewalAdvice, StoredCertificate},
    schedule::FailureKind,
};
use crate::{
    store::Quota,
    telemetry::clock::{self, HOUR},
};

const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_secs(120));
/// In a window of three hours. Let's Encrypt takes 300 in any three hours, and those can span two windows.
const MAX_ORDERS: u64 = 140;
/// An order holds the lease, so it must end whatever the authority does.
const TIME_LIMIT: Duration = Duration::from_secs(300);

pub(super) struct CertificateOrder<'a> {
    pub authority: &'a Authority,
    pub records: &'a AcmeRecords,
    pub challenges: &'a Challenges,
    pub host: &'a str,
    /// The one to prefer, and afterwards the one that was tried.
    pub challenge: ChallengeKind,
    pub replaces: Option<CertificateIdentifier<'static>>,
}

impl CertificateOrder<'_> {
    pub async fn run(&mut self) -> Result<StoredCertificate, OrderError> {
        let outcome = timeout(TIME_LIMIT, self.steps()).await;
        self.challenges.withdraw().await;
        outcome.unwrap_or_else(|_| Err(OrderError::new(FailureKind::Refusal, "the authority did not finish the order")))
    }

    async fn steps(&mut self) -> Result<StoredCertificate, OrderError> {
        let mut order = match self.place(&self.authority.account(self.records).await?).await {
            // The authority has lost the account, or it was deactivated.
            Err(error) if ["accountDoesNotExist", "unauthorized"].contains(&&*error.problem) => {
                self.place(&self.authority.register(self.records).await?).await?
            }
            placed => placed?,
        };
        self.answer_challenge(&mut order).await?;
        await_validation(&mut order).await.map_err(OrderError::in_validation)?;
        // From here on a certificate may have been issued, even if we do not get it.
        self.collect(&mut order).await.map_err(|error| error.counted_as(FailureKind::Refusal))
    }

    async fn place(&self, account: &Account) -> Result<Order, OrderError> {
        let names = [Identifier::Dns(self.host.into())];
        if let Some(replaced) = self.replaces.clone() {
            match self.send(account, NewOrder::new(&names).replaces(replaced)).await {
                Err(error) if error.problem == "rateLimited" || self.authority.transport.is_told_to_wait() => {
                    return Err(error);
                }
                // An earlier order may have claimed that certificate, or it may belong to an earlier account.
                Err(_) => {}
                placed => return placed,
            }
        }
        self.send(account, NewOrder::new(&names)).await
    }

    async fn send(&self, account: &Account, order: NewOrder<'_>) -> Result<Order, OrderError> {
        let name = &format!("acme-orders:{}", self.authority.directory);
        match lease::take(&*self.records.store, Quota { name, limit: MAX_ORDERS, window: 3 * HOUR }).await? {
            None => Ok(account.new_order(&order).await?),
            Some(retry_after) => {
                let reason = format!("the gateways have placed {MAX_ORDERS} orders within three hours");
                Err(OrderError { retry_after, ..OrderError::new(FailureKind::Outage, &reason) })
            }
        }
    }

    /// An authorization that is still valid from an earlier order needs none.
    async fn answer_challenge(&mut self, order: &mut Order) -> Result<(), OrderError> {
        let type_of = |kind| if kind == ChallengeKind::Http { ChallengeType::Http01 } else { ChallengeType::TlsAlpn01 };
        let mut authorizations = order.authorizations();
        let Some(mut authorization) = authorizations.next().await.transpose()? else { return Ok(()) };
        if authorization.status != AuthorizationStatus::Pending {
            return Ok(());
        }
        if !authorization.challenges.iter().any(|offered| offered.r#type == type_of(self.challenge)) {
            self.challenge = self.challenge.other();
        }
        let neither = || OrderError::new(FailureKind::Refusal, "the authority offers neither HTTP-01 nor TLS-ALPN-01");
        let mut challenge = authorization.challenge(type_of(self.challenge)).ok_or_else(neither)?;
        self.challenges.publish(self.challenge, self.host, challenge.key_authorization().as_str()).await?;
        challenge.set_ready().await.map_err(|error| OrderError::from(error).in_validation())
    }

    async fn collect(&self, order: &mut Order) -> Result<StoredCertificate, OrderError> {
        let key = order.finalize().await?;
        let chain = order.poll_certificate(&POLLING).await?;
        let unusable = |fault| OrderError::new(FailureKind::Refusal, &format!("the authority's certificate {fault}"));
        let certified = certified_key(&chain, &key, self.host).map_err(unusable)?;
        let validity = Validity::of(&certified).filter(|validity| clock::now() < validity.not_after);
        Ok(StoredCertificate {
            validity: validity.ok_or_else(|| unusable("has expired already, going by this machine's clock"))?,
            key: self.records.key.encrypt(&key)?,
            chain,
            advice: RenewalAdvice::default(),
            is_retired: false,
        })
    }
}

async fn await_validation(order: &mut Order) -> Result<(), OrderError> {
    let refusal = |reason| OrderError::new(FailureKind::Refusal, reason);
    let of_order = match order.poll_ready(&POLLING).await {
        Ok(OrderStatus::Ready) => return Ok(()),
        Ok(_) => refusal("the authority has found the order invalid"),
        Err(Error::Timeout(_)) => refusal("the authority did not validate the challenge in time"),
        Err(error @ Error::Api(_)) => error.into(),
        Err(error) => return Err(error.into()),
    };
    if of_order.kind == FailureKind::Outage || of_order.problem == "rateLimited" {
        return Err(of_order);
    }
    // Let's Encrypt gives the reason only with the challenge.
    let mut authorizations = order.authorizations();
    let Some(Ok(mut authorization)) = authorizations.next().await else { return Err(of_order) };
    let challenges = authorization.refresh().await.map(|state| &state.challenges[..]).unwrap_or_default();
    Err(challenges
        .iter()
        .find_map(|challenge| challenge.error.clone())
        .map_or(of_order, |problem| Error::Api(problem).into()))
}
