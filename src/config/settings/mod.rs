//! The settings, as types. Their doc comments are the descriptions in the JSON Schema.

mod accounts;
mod github;
mod headers;
mod issuers;
mod ldap;
mod listeners;
mod macros;
mod oidc;
mod outbound_proxy;
mod pages;
mod providers;
mod reloading;
mod root;
mod routes;
mod stores;
mod tokens;
mod upstreams;

pub use accounts::*;
pub use github::*;
pub use headers::*;
pub use issuers::*;
pub use ldap::*;
pub use listeners::*;
pub use oidc::*;
pub(crate) use outbound_proxy::OutboundProxy;
pub use pages::*;
pub use providers::*;
pub(crate) use reloading::Part;
pub use root::Settings;
pub use routes::*;
pub use stores::*;
pub use tokens::*;
pub use upstreams::*;
