//! Sign-in with GitHub, which speaks OAuth but not OpenID Connect: who the user is comes from its REST API.

mod account;
mod api;
mod client;

pub use client::GitHubClient;
