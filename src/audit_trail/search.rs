//! Finds audit events, with a bounded amount of work for each page.
//!
//! One word of the search picks the events through the store's index, and the others are looked for in those events. If
//! no word is in the index, the newest events are read instead. Either way a page reads only so many, and tells where
//! to go on.

use super::AuditTrail;
use crate::store::{StoreResult, StoredEvent};

const PAGE: usize = 50;
/// The most words that are looked up in the index.
const MAX_WORDS: usize = 5;
const MAX_FURTHER_WORDS: usize = 45;
const READ_AT_ONCE: usize = 1000;
const MAX_READ: usize = 3000;

pub struct AuditSearch<'a> {
    /// An event must match each word. A word that is any event's term must be one of its terms. Any other word may be a
    /// part of its name or of any field.
    pub words: &'a str,
    /// Only events whose ids sort before this one. Empty for the newest.
    pub before: &'a str,
    /// For each word that is a user's login, that user's uid, since many events name only the uid.
    pub uids: Vec<(String, String)>,
}

pub struct AuditPage {
    /// The newest first.
    pub events: Vec<StoredEvent>,
    /// The `before` of the next page, which may have more even if this one is not full.
    pub next: Option<String>,
}

struct SearchWord {
    /// The word, and then the uid that it may stand for.
    terms: Vec<String>,
    /// How many events the index has for it, up to a page, and the id of the oldest of those. `None` if it has none.
    frequency: Option<(usize, String)>,
}

impl AuditSearch<'_> {
    pub fn words(text: &str) -> impl Iterator<Item = String> {
        text.split_whitespace().take(MAX_WORDS).map(str::to_lowercase)
    }
}

impl AuditTrail {
    pub async fn search(&self, search: &AuditSearch<'_>, now: u64) -> StoreResult<AuditPage> {
        // A store that takes no writes, such as a full Redis, can still be read.
        let _ = self.flush().await;
        let words = self.look_up(search).await?;
        let is_id = !search.before.is_empty() && search.before.bytes().all(|byte| byte.is_ascii_hexdigit());
        let mut before = if is_id { search.before.to_owned() } else { StoredEvent::id_at(u64::MAX) };
        let rarest = words.iter().filter(|word| word.frequency.is_some()).min_by_key(|word| &word.frequency);
        let key = rarest.map(|word| word.terms.as_slice());
        let at_once = if words.len() == usize::from(key.is_some()) { PAGE + 1 } else { READ_AT_ONCE };
        let oldest = self.oldest_id(now);
        let mut events = Vec::new();
        for _ in 0..MAX_READ / READ_AT_ONCE {
            let mut read = self.read(key, &before, at_once).await?;
            read.retain(|event| event.id >= oldest);
            let last = read.get(at_once - 1).map(|event| event.id.clone());
            events.extend(read.into_iter().filter(|event| words.iter().all(|word| word.is_in(event))));
            if events.len() > PAGE {
                events.truncate(PAGE);
                return Ok(AuditPage { next: events.last().map(|event| event.id.clone()), events });
            }
            let Some(last) = last else { return Ok(AuditPage { events, next: None }) };
            before = last;
        }
        Ok(AuditPage { events, next: Some(before) })
    }

    async fn look_up(&self, search: &AuditSearch<'_>) -> StoreResult<Vec<SearchWord>> {
        let mut words = Vec::new();
        for word in AuditSearch::words(search.words).collect::<Vec<_>>() {
            let uid = search.uids.iter().find(|(login, _)| *login == word).map(|(_, uid)| uid.to_lowercase());
            let terms: Vec<_> = [word].into_iter().chain(uid).collect();
            let newest = self.read(Some(&terms), &StoredEvent::id_at(u64::MAX), PAGE).await?;
            words.push(SearchWord { terms, frequency: newest.last().map(|event| (newest.len(), event.id.clone())) });
        }
        // Further words only narrow the search.
        let further = search.words.split_whitespace().skip(MAX_WORDS).take(MAX_FURTHER_WORDS);
        words.extend(further.map(|word| SearchWord { terms: vec![word.to_lowercase()], frequency: None }));
        Ok(words)
    }

    async fn read(&self, key: Option<&[String]>, before: &str, limit: usize) -> StoreResult<Vec<StoredEvent>> {
        let Some(terms) = key else { return self.store.events(None, before, limit).await };
        let mut events = Vec::new();
        for term in terms {
            events.extend(self.store.events(Some(term), before, limit).await?);
        }
        events.sort_by(|one, other| other.id.cmp(&one.id));
        events.dedup_by(|one, other| one.id == other.id);
        events.truncate(limit);
        Ok(events)
    }
}

impl SearchWord {
    fn is_in(&self, event: &StoredEvent) -> bool {
        // As in the index, so that what is found does not depend on which word is the rarest.
        if self.frequency.is_some() {
            return event.terms().iter().any(|term| self.terms.contains(term));
        }
        let Some(word) = self.terms.first() else { return false };
        let mut texts = [&event.event].into_iter().chain(event.fields.iter().map(|(_, value)| value));
        texts.any(|text| text.to_lowercase().contains(word))
    }
}
