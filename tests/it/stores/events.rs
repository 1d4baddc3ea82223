//! What every store does with audit events.

use doorkeeper::store::{Store, StoredEvent};

use super::NOW;

fn id(second: u64) -> String {
    StoredEvent::id_at((NOW + second) * 1_000_000)
}

fn event(second: u64, name: &str, fields: &[(&str, &str)]) -> StoredEvent {
    let fields = fields.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect();
    StoredEvent { id: id(second) + "ab", event: name.into(), fields }
}

/// The seconds of the events that are found.
async fn found(store: &dyn Store, term: Option<&str>, before: u64, limit: usize) -> Vec<u64> {
    store.events(term, &id(before), limit).await.unwrap().iter().map(|event| event.time() - NOW).collect()
}

pub async fn are_found_by_each_term_newest_first(store: &dyn Store) {
    let events = [
        event(1, "signed_in", &[("uid", "u-1"), ("login", "Jörn A"), ("address", "::1")]),
        event(2, "user_changed", &[("uid", "u-2"), ("by", "JÖRN A"), ("roles", "u-1")]),
        event(3, "passkey_added", &[("uid", "u-1"), ("login", "jörn a"), ("by", "jörn a"), ("name", "\"a\" b,\n\0")]),
        event(4, "signed_in", &[("uid", "u-10"), ("address", "::10")]),
    ];
    // A write may be repeated.
    for _ in 0..2 {
        store.add_events(&events).await.unwrap();
    }
    assert!(store.events(None, &id(9), 9).await.unwrap().iter().eq(events.iter().rev()));
    for (term, before, limit, expected) in [
        (None, 4, 2, &[3, 2][..]),
        (None, 1, 9, &[]),
        (Some("signed_in"), 9, 9, &[4, 1]),
        (Some("u-1"), 9, 9, &[3, 1]),
        (Some("::1"), 9, 9, &[1]),
        (Some("jörn a"), 9, 9, &[3, 2, 1]),
        (Some("jörn a"), 9, 2, &[3, 2]),
        (Some("jörn a"), 3, 9, &[2, 1]),
        (Some("jörn"), 9, 9, &[]),
    ] {
        assert_eq!(found(store, term, before, limit).await, expected, "{term:?} before {before}");
    }
}

pub async fn the_oldest_are_removed_with_their_terms(store: &dyn Store) {
    let events: Vec<_> = (0..1205).map(|second| event(second, "signed_in", &[("uid", "ann")])).collect();
    store.add_events(&events).await.unwrap();
    assert_eq!(store.event_beyond(3).await.unwrap().as_ref(), Some(&events[1201].id));
    assert_eq!(store.event_beyond(1205).await.unwrap(), None);
    while store.remove_events(&id(1203)).await.unwrap() {}
    for term in [None, Some("ann")] {
        assert_eq!(found(store, term, 9999, 9).await, [1204, 1203]);
    }
}

pub async fn one_with_very_long_terms_is_taken(store: &dyn Store) {
    // Text that PostgreSQL cannot compress.
    let long: String =
        (1..=1000u32).filter_map(|n| char::from_u32(0x1_0000 + n.wrapping_mul(2_654_435_761) % 0xF_0000)).collect();
    let events = [event(1, "user_unlocked", &[("uid", &long), ("login", &long), ("by", &long)])];
    store.add_events(&events).await.unwrap();
    assert_eq!(store.events(Some("user_unlocked"), &id(9), 9).await.unwrap(), events);
}
