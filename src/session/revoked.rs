//! The revocations in force, held in memory for every request to be checked against.

use std::{
    cell::Cell,
    hash::BuildHasher,
    sync::{
        Mutex, PoisonError,
        atomic::{
            AtomicU64,
            Ordering::{Acquire, Release},
        },
    },
};

use foldhash::{fast::FixedState, quality::RandomState};

use crate::{
    store::{Revocation, Scope},
    token::{Claims, SessionId},
};

/// Why a token with a good signature may not pass.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Standing {
    #[error("the token was revoked")]
    Revoked,
    #[error("the store has been out of reach for longer than revocation.maxStaleness")]
    Stale,
}

/// The version of the list in which a token was last found not to be revoked.
#[derive(Default)]
pub struct Cleared(Cell<u64>);

pub struct Revoked {
    /// Rises after each change, and starts above a new [`Cleared`].
    version: AtomicU64,
    /// Entries are keyed by 64 bits of a randomly seeded hash, which keeps them small. If two names ever collide,
    /// a good token is refused.
    entries: papaya::HashMap<u64, Entry, FixedState>,
    hasher: RandomState,
    /// Everyone's tokens with a lower counter are revoked.
    everyone: AtomicU64,
    /// The counter with which an in-memory store began. What was revoked before that is not known.
    remembered_from: AtomicU64,
    /// The last second in which the list may be trusted without news from the store.
    fresh_until: AtomicU64,
    /// Held to add a revocation that spares a session, which depends on the one before. Readers never take it.
    sparing: Mutex<()>,
}

#[derive(Clone, Copy)]
struct Entry {
    number: u64,
    until: u64,
}

#[derive(Hash)]
enum Name<'a> {
    Session(SessionId),
    /// All of a user's tokens so far.
    User(&'a str),
    /// The same, but for one session.
    Others(&'a str),
    /// That session, with the number of the revocation that spares it.
    Spared(SessionId, u64),
}

impl Default for Revoked {
    fn default() -> Self {
        // Growing in one go holds up only the writer, and readers never have two tables to search.
        let entries =
            papaya::HashMap::builder().hasher(FixedState::default()).resize_mode(papaya::ResizeMode::Blocking);
        Self {
            version: 1.into(),
            entries: entries.build(),
            hasher: RandomState::default(),
            everyone: 0.into(),
            remembered_from: 0.into(),
            fresh_until: 0.into(),
            sparing: Mutex::default(),
        }
    }
}

impl Revoked {
    /// `cleared` belongs to this one token. While the list stays as it is, it spares the search.
    #[inline]
    pub fn check(&self, claims: &Claims, cleared: &Cleared, now: u64) -> Result<(), Standing> {
        // Read first: a change that the search misses then leaves a later version behind.
        let version = self.version.load(Acquire);
        if cleared.0.get() != version {
            if self.ends(claims.sid, &claims.uid, claims.rev) {
                return Err(Standing::Revoked);
            }
            cleared.0.set(version);
        }
        if now > self.fresh_until() { Err(Standing::Stale) } else { Ok(()) }
    }

    /// Whether a token of this session and user, made when the counter stood at `counter`, is revoked.
    pub fn ends(&self, sid: Option<SessionId>, uid: &str, counter: u64) -> bool {
        let entries = self.entries.pin();
        let number = |name: Name| entries.get(&self.hasher.hash_one(name)).map(|entry| entry.number);
        let later = |name: Name| number(name).filter(|number| *number > counter);
        let is_spared = |by: u64| sid.is_some_and(|sid| number(Name::Spared(sid, by)).is_some());
        counter < self.everyone.load(Acquire)
            || (1..self.remembered_from.load(Acquire)).contains(&counter)
            || sid.is_some_and(|sid| number(Name::Session(sid)).is_some())
            // In the opposite order to that in which `add` writes them.
            || later(Name::Others(uid)).is_some_and(|by| !is_spared(by))
            || later(Name::User(uid)).is_some()
    }

    /// The order does not matter, and neither does adding one twice.
    pub fn add(&self, revocation: &Revocation) {
        let Revocation { number, until, .. } = *revocation;
        let entries = self.entries.pin();
        let get = |name: Name| entries.get(&self.hasher.hash_one(name)).copied();
        let raise_to = |name: Name, number: u64| {
            let later = |old: &Entry| Entry { number: old.number.max(number), until: old.until.max(until) };
            entries.update_or_insert(self.hasher.hash_one(name), later, Entry { number, until });
        };
        let raise = |name: Name| raise_to(name, number);
        match &revocation.scope {
            Scope::Session { id } | Scope::UserSession { id, .. } | Scope::ApiKey { id, .. } => {
                id.parse().into_iter().for_each(|sid| raise(Name::Session(sid)))
            }
            Scope::User { uid, keep: Some(keep) } => {
                let _turn = self.sparing.lock().unwrap_or_else(PoisonError::into_inner);
                let keep = keep.parse().ok();
                keep.into_iter().for_each(|sid| raise(Name::Spared(sid, number)));
                // Of two that spare different sessions, only the later is held. Below the earlier, none is spared.
                if let Some(held) = get(Name::Others(uid))
                    && keep.and_then(|sid| get(Name::Spared(sid, held.number))).is_none()
                {
                    raise_to(Name::User(uid), held.number.min(number));
                }
                raise(Name::Others(uid));
            }
            Scope::User { uid, keep: None } | Scope::UserTokens { uid } => raise(Name::User(uid)),
            Scope::Everyone => drop(self.everyone.fetch_max(number, Release)),
            Scope::UserRecord { .. } | Scope::LoginTokens => {}
        }
        self.version.fetch_add(1, Release);
    }

    /// Ends the tokens of earlier runs, but not those without a counter, such as Node doorkeeper's.
    pub fn remember_from(&self, counter: u64) {
        self.remembered_from.store(counter, Release);
        self.version.fetch_add(1, Release);
    }

    pub fn drop_expired(&self, now: u64) {
        self.entries.pin().retain(|_, entry| entry.until > now);
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn fresh_until(&self) -> u64 {
        self.fresh_until.load(Acquire)
    }

    pub fn trust_until(&self, time: u64) {
        self.fresh_until.store(time, Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PHONE: Option<SessionId> = Some(SessionId([1; 16]));
    const LAPTOP: Option<SessionId> = Some(SessionId([2; 16]));

    fn list(entries: impl IntoIterator<Item = (u64, Scope)>) -> Revoked {
        let list = Revoked::default();
        for (number, scope) in entries {
            list.add(&Revocation { number, first_number: number, until: 100 + number, scope });
        }
        list
    }

    fn ann(keep: Option<SessionId>) -> Scope {
        Scope::User { uid: "ann".into(), keep: keep.map(|sid| sid.to_string()) }
    }

    #[test]
    fn a_session_is_matched_by_its_id_whatever_the_counter() {
        let list = list([(5, Scope::Session { id: PHONE.unwrap().to_string() })]);
        assert!(list.ends(PHONE, "ann", 0) && list.ends(PHONE, "ann", 9));
        assert!(!list.ends(LAPTOP, "ann", 0) && !list.ends(None, "ann", 0));
    }

    #[test]
    fn a_user_or_everyone_is_matched_by_the_counter() {
        for (scope, ends_bob) in
            [(ann(None), false), (Scope::UserTokens { uid: "ann".into() }, false), (Scope::Everyone, true)]
        {
            let list = list([(5, scope.clone()), (3, scope)]);
            assert!(list.ends(PHONE, "ann", 4) && list.ends(None, "ann", 0) && !list.ends(PHONE, "ann", 5));
            assert_eq!(list.ends(LAPTOP, "bob", 4), ends_bob);
        }
    }

    #[test]
    fn a_kept_session_is_spared_by_that_revocation_alone() {
        let entries = [(3, Scope::UserTokens { uid: "ann".into() }), (5, ann(PHONE)), (7, ann(LAPTOP))];
        let first_two = list(entries.iter().take(2).rev().cloned());
        assert!(!first_two.ends(PHONE, "ann", 3) && first_two.ends(PHONE, "ann", 2));
        assert!(first_two.ends(LAPTOP, "ann", 4) && first_two.ends(None, "ann", 4));
        assert!(list(entries).ends(PHONE, "ann", 6));
    }

    #[test]
    fn two_sessions_that_end_each_other_are_both_ended_in_whatever_order_that_is_learnt() {
        let entries = [(3, ann(PHONE)), (5, ann(LAPTOP)), (7, ann(LAPTOP))];
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let list = list([order, order].concat().into_iter().map(|at| entries[at].clone()));
            assert!(list.ends(LAPTOP, "ann", 2) && list.ends(PHONE, "ann", 6), "{order:?}");
            assert!(!list.ends(LAPTOP, "ann", 3), "{order:?}");
        }
    }

    #[test]
    fn an_entry_is_held_until_its_tokens_have_expired() {
        let list = list([(5, ann(None))]);
        list.drop_expired(104);
        assert_eq!(list.len(), 1);
        list.drop_expired(105);
        assert_eq!(list.len(), 0);
    }

    #[test]
    fn a_token_that_was_cleared_is_looked_up_again_after_any_change() {
        let claims = Claims { uid: "ann".into(), sid: PHONE, rev: 1, ..Claims::default() };
        let session = Scope::Session { id: PHONE.unwrap().to_string() };
        for change in [Some(session), Some(ann(None)), Some(ann(LAPTOP)), Some(Scope::Everyone), None] {
            let (list, cleared) = (list([]), Cleared::default());
            list.trust_until(10);
            assert_eq!(list.check(&claims, &cleared, 1), Ok(()));
            match change {
                Some(scope) => list.add(&Revocation { number: 2, first_number: 2, until: 100, scope }),
                None => list.remember_from(2),
            }
            assert_eq!([(); 2].map(|()| list.check(&claims, &cleared, 1)), [Err(Standing::Revoked); 2]);
        }
    }

    #[test]
    fn a_list_is_stale_before_it_is_loaded_and_after_its_time() {
        let (list, claims, cleared) = (list([]), Claims::default(), Cleared::default());
        assert_eq!(list.check(&claims, &cleared, 1), Err(Standing::Stale));
        list.trust_until(10);
        assert_eq!(
            (list.check(&claims, &cleared, 10), list.check(&claims, &cleared, 11)),
            (Ok(()), Err(Standing::Stale))
        );
    }
}
