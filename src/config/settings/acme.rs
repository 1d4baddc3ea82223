//! Settings for ordering certificates.

use std::path::PathBuf;

use super::macros::section;

const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";

section! {
    Acme {
        /// Where the authority can reach you. It is used for nothing else.
        email: Option<String>,
        /// You accept the authority's terms of service. It issues nothing otherwise.
        accept_terms: bool,
        /// The URL of the authority's directory.
        directory: String = LETS_ENCRYPT.into(),
        /// A PEM file of the authorities to trust for the directory's own certificate, instead of the system's.
        ca: Option<PathBuf>,
        /// The names to order certificates for. By default, those of `publicUrl` and the routes.
        hosts: Vec<String>,
    }
}
