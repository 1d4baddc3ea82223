//! Mail, as a real SMTP server gets it.

mod notices;
mod queue;
mod text;
mod transport;

use serde_json::json;

use super::links::{
    CY, NEW_PASSWORD, access_token, add_stored, folder, forgot, invite, set_password, start, try_invite,
};
use crate::{
    harness::{Gateway, PASSWORD, wait_until},
    servers::Smtp,
};

async fn count(gateway: &Gateway, outcome: &str) -> f64 {
    gateway.metric(&format!(r#"doorkeeper_mails_total{{outcome="{outcome}"}}"#)).await
}

async fn await_count(gateway: &Gateway, outcome: &str, expected: f64) {
    wait_until(&format!("{expected} mails are {outcome}"), async || count(gateway, outcome).await == expected).await;
}
