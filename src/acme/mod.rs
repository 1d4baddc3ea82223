//! Orders certificates by ACME (RFC 8555), and renews them.
//!
//! The account, the certificates, what has failed and the pending challenge are notes in the store. Every gateway
//! reads them, and the one that holds the lease talks to the authority.

mod authority;
mod certificate;
mod challenges;
mod failure;
mod hosts;
mod lease;
mod manager;
mod order;
mod records;
mod renewal;
mod schedule;
mod served;
mod transport;
mod worker;

pub use authority::Authority;
pub use certificate::{Validity, covers};
pub use challenges::{ACME_TLS, Challenges};
pub use hosts::{check_name, hosts, warnings};
pub use manager::CertificateManager;
pub use records::AcmeRecords;
pub use served::OrderedCertificates;
pub use worker::expose;
