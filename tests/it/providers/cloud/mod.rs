//! The recipes in docs/identity-providers.md, each against a mock of its provider.

mod entra;
mod github;
mod github_outages;
mod google;
mod mocks;
mod other_openid;
mod recipe;
mod site;
mod workloads;
