//! The console's audit log.

use askama::Template;

use super::frame::ConsoleFrame;
use crate::{
    audit_trail::AuditPage,
    auth::AuthResult,
    pages::{form_error::FormError, theme::Theme},
    store::StoredEvent,
    telemetry::clock,
    web::Reply,
};

#[derive(Template)]
#[template(path = "console/audit.html")]
struct AuditLogPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    /// Absent if no events are kept.
    found: Option<AuditPage>,
}

impl AuditLogPage<'_> {
    /// The fields that have no column of their own.
    fn details<'e>(&self, event: &'e StoredEvent) -> Vec<&'e (String, String)> {
        let shown = if event.field("login").is_some() { "login" } else { "uid" };
        event.fields.iter().filter(|(name, value)| name != shown && name != "address" && !value.is_empty()).collect()
    }
}

pub(super) async fn list(mut frame: ConsoleFrame<'_>) -> AuthResult<Reply> {
    let query = frame.query;
    let before = match (query.after.as_str(), query.until.trim()) {
        ("", "") => String::new(),
        ("", day) => end_of(day).map(|end| StoredEvent::id_at(end.saturating_mul(1_000_000))).unwrap_or_else(|| {
            frame.error = Some(frame.context.field_error("until", "console-bad-date"));
            String::new()
        }),
        (after, _) => after.into(),
    };
    let found = frame.admin().audit.search(frame.proof, &query.q, &before).await?;
    Ok(frame.render(&AuditLogPage { theme: frame.theme(), frame: &frame, error: frame.error.as_ref(), found }))
}

/// The end of a day such as `2026-01-31`, in UTC.
fn end_of(day: &str) -> Option<u64> {
    Some(clock::seconds(&format!("{day}T00:00:00Z"))).filter(|start| *start > 0).map(|start| start + clock::DAY)
}
