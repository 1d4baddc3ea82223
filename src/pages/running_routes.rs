//! What the pages need to know of the routes, which the gateway above them holds.

use std::net::IpAddr;

use async_trait::async_trait;

use crate::{
    access::{CheckedRoute, RouteTable},
    config::{Method, Problem},
    users::User,
};

#[async_trait]
pub trait RunningRoutes: Send + Sync {
    fn table(&self) -> &RouteTable;

    /// Each target of the route's upstream, and whether it is healthy.
    fn health(&self, route: &CheckedRoute) -> Vec<(String, bool)>;

    /// What `doorkeeper explain` would say.
    async fn explain(&self, question: RouteQuestion) -> Result<RouteAnswer, Problem>;
}

pub struct RouteQuestion {
    pub method: Method,
    pub url: String,
    /// Who sends the request, and whether they are active.
    pub user: Option<(User, bool)>,
    pub with_second_factor: bool,
    pub from: IpAddr,
}

pub struct RouteAnswer {
    /// `allowed`, `refused` or `answered`.
    pub decision: &'static str,
    /// In English, like the log.
    pub report: String,
}
