//! Redis: alone, with Sentinel, or as a Cluster. The operations themselves are in `lua/`.

mod accounts;
mod client;
mod credentials;
mod diagnosis;
mod events;
mod keys;
mod link;
mod log;
mod node_doorkeeper;
mod one_time_links;
mod passkeys;
mod refusal;
mod replication;
mod script;
mod sessions;
mod topology;
mod transfer;
mod upkeep;
mod url;
mod window_counts;

pub use self::{
    client::RedisStore,
    topology::{describe, faults},
    url::warnings,
};
