//! Sessions, in the words of the device list.

use crate::{pages::words::ago, session::SessionRecord, store::Device, telemetry::clock::seconds};

pub(super) struct DeviceRow {
    pub id: String,
    /// Such as `Firefox on Windows`.
    pub title: String,
    /// Picks the icon.
    pub kind: String,
    pub address: String,
    pub user_agent: String,
    pub last_used: String,
    pub is_current: bool,
}

impl DeviceRow {
    /// This device comes first.
    pub fn all(sessions: Vec<SessionRecord>, now: u64) -> Vec<Self> {
        let mut rows: Vec<_> = sessions.into_iter().map(|session| Self::new(session, now)).collect();
        rows.sort_by_key(|row| !row.is_current);
        rows
    }

    fn new(session: SessionRecord, now: u64) -> Self {
        let Device { browser, system, device_name, device_type, device_id, address, user_agent, .. } = session.device;
        let title = match (browser, device_name.or(system)) {
            (Some(browser), Some(device)) => format!("{browser} on {device}"),
            (browser, device) => browser.or(device).or(device_id).unwrap_or_else(|| "Unknown device".into()),
        };
        Self {
            id: session.id,
            title,
            kind: device_type.unwrap_or_default(),
            address,
            user_agent: user_agent.unwrap_or_default(),
            last_used: ago(now.saturating_sub(seconds(&session.last_used_at))),
            is_current: session.current == Some(true),
        }
    }
}
