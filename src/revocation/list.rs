//! The revocations in force, held in memory for every request to be checked against.

use std::{
    cell::Cell,
    hash::BuildHasher,
    sync::{
        Mutex,
        atomic::{
            AtomicU64,
            Ordering::{Acquire, Release},
        },
    },
};

use foldhash::{fast::FixedState, quality::RandomState};

use crate::{
    auth::AuthError,
    store::{Revocation, Scope},
    telemetry::metrics::lock,
    token::{Claims, SessionId},
};

/// The most entries for single sessions that one user can add while the first of them is held. Each further revocation
/// ends all of that user's session tokens, which takes no more room. Their other sessions renew.
const SHARE: u32 = 10_000;
const SHARES: usize = 4096;

/// Why a token with a good signature may not pass.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum RevocationError {
    #[error("the token was revoked")]
    Revoked,
    #[error("the store has been unreachable for longer than revocation.maxStaleness")]
    Stale,
}

impl From<RevocationError> for AuthError {
    fn from(error: RevocationError) -> Self {
        match error {
            RevocationError::Revoked => Self::refused(error),
            RevocationError::Stale => Self::unavailable(error),
        }
    }
}

/// The version of the list in which a token was last found not to be revoked.
#[derive(Default)]
pub struct CheckedVersion(Cell<u64>);

pub struct RevocationList {
    /// Rises after each change, and starts above a new [`CheckedVersion`].
    version: AtomicU64,
    /// Entries are keyed by 64 bits of a randomly seeded hash, which keeps them small. If two names ever collide,
    /// a good token is refused.
    entries: papaya::HashMap<u64, ListEntry, FixedState>,
    hasher: RandomState,
    /// Everyone's tokens with a lower counter are revoked.
    everyone: AtomicU64,
    /// The counter with which an in-memory store began. What was revoked before that is not known.
    remembered_from: AtomicU64,
    /// The last second in which the list may be trusted without news from the store.
    fresh_until: AtomicU64,
    /// Users are spread over these. Writers hold the lock while they add an entry, and readers never take it.
    shares: Mutex<Vec<Share>>,
}

/// How many entries for single sessions were added, and when that count starts over.
#[derive(Clone, Copy, Default)]
struct Share {
    count: u32,
    until: u64,
}

#[derive(Clone, Copy)]
struct ListEntry {
    number: u64,
    until: u64,
}

#[derive(Clone, Copy, Hash)]
enum ListKey<'a> {
    Session(SessionId),
    /// All of a user's tokens so far.
    User(&'a str),
    /// The same, but for one session.
    Others(&'a str),
    /// That session. Its entry has the number of the latest revocation that spares it.
    Spared(SessionId),
}

impl Default for RevocationList {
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
            shares: Mutex::default(),
        }
    }
}

impl RevocationList {
    /// `checked` belongs to this one token, and saves the search for as long as the list does not change.
    #[inline]
    pub fn check(&self, claims: &Claims, checked: &CheckedVersion, now: u64) -> Result<(), RevocationError> {
        // Read first: a change that the search misses then leaves a later version behind.
        let version = self.version.load(Acquire);
        if checked.0.get() != version {
            if self.ends(claims.sid, &claims.uid, claims.rev) {
                return Err(RevocationError::Revoked);
            }
            checked.0.set(version);
        }
        if now > self.fresh_until() { Err(RevocationError::Stale) } else { Ok(()) }
    }

    /// Whether a token of this session and user, made when the counter stood at `counter`, is revoked.
    pub fn ends(&self, sid: Option<SessionId>, uid: &str, counter: u64) -> bool {
        let entries = self.entries.pin();
        let number = |name: ListKey| entries.get(&self.hasher.hash_one(name)).map(|entry| entry.number);
        let later = |name: ListKey| number(name).filter(|number| *number > counter);
        let is_spared = |by: u64| sid.and_then(|sid| number(ListKey::Spared(sid))).is_some_and(|spared| spared >= by);
        counter < self.everyone.load(Acquire)
            || (1..self.remembered_from.load(Acquire)).contains(&counter)
            || sid.is_some_and(|sid| number(ListKey::Session(sid)).is_some())
            // In the opposite order to that in which `add` writes them.
            || later(ListKey::Others(uid)).is_some_and(|by| !is_spared(by))
            || later(ListKey::User(uid)).is_some()
    }

    /// Whether the latest revocation that spares one of the user's sessions spares this one.
    pub fn spares(&self, sid: SessionId, uid: &str) -> bool {
        let number = |name: ListKey| self.entries.pin().get(&self.hasher.hash_one(name)).map(|entry| entry.number);
        number(ListKey::Others(uid)).is_some_and(|by| number(ListKey::Spared(sid)) == Some(by))
    }

    /// Revocations may be added in any order, and more than once.
    pub fn add(&self, revocation: &Revocation) {
        let Revocation { number, until, .. } = *revocation;
        let entries = self.entries.pin();
        let get = |name: ListKey| entries.get(&self.hasher.hash_one(name)).copied();
        let raise_to = |name: ListKey, number: u64| {
            let later = |old: &ListEntry| ListEntry { number: old.number.max(number), until: old.until.max(until) };
            entries.update_or_insert(self.hasher.hash_one(name), later, ListEntry { number, until });
        };
        let raise = |name: ListKey| raise_to(name, number);
        let mut shares = lock(&self.shares);
        let mut raise_within_share = |uid: &str, name: ListKey| {
            shares.resize(SHARES, Share::default());
            let share = &mut shares[self.hasher.hash_one(uid) as usize % SHARES];
            if get(name).is_none() {
                if share.count == SHARE {
                    return raise(ListKey::User(uid));
                }
                *share = Share { count: share.count + 1, until: if share.count == 0 { until } else { share.until } };
            }
            raise(name);
        };
        match &revocation.scope {
            Scope::Session { id } => id.parse().into_iter().for_each(|sid| raise(ListKey::Session(sid))),
            Scope::UserSession { id, uid } | Scope::ApiKey { id, uid } => {
                id.parse().into_iter().for_each(|sid| raise_within_share(uid, ListKey::Session(sid)));
            }
            Scope::User { uid, keep: Some(keep) } => {
                let keep = keep.parse().ok().map(ListKey::Spared);
                // Of two that spare different sessions, only the later is held. Below the earlier, none is spared.
                if let Some(held) = get(ListKey::Others(uid))
                    && keep.and_then(get).is_none_or(|spared| spared.number != held.number)
                {
                    raise_to(ListKey::User(uid), held.number.min(number));
                }
                keep.into_iter().for_each(|keep| raise_within_share(uid, keep));
                raise(ListKey::Others(uid));
            }
            Scope::User { uid, keep: None } | Scope::UserTokens { uid } => raise(ListKey::User(uid)),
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
        let mut shares = lock(&self.shares);
        shares.iter_mut().filter(|share| share.until <= now).for_each(|share| share.count = 0);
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

    fn list(entries: impl IntoIterator<Item = (u64, Scope)>) -> RevocationList {
        let list = RevocationList::default();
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
    fn one_user_cannot_make_it_grow_without_bound_and_no_revocation_of_theirs_is_lost() {
        assert_eq!(list((1..1000).map(|number| (number, ann(PHONE)))).len(), 2);

        let sid = |number: u64| SessionId(u128::from(number).to_be_bytes());
        let ended = |number, uid: &str| (number, Scope::UserSession { id: sid(number).to_string(), uid: uid.into() });
        let last = 3 * u64::from(SHARE);
        let list = list((1..=last).map(|number| ended(number, "ann")));
        assert_eq!(list.len(), SHARE as usize + 1);
        assert!((1..=last).all(|number| list.ends(Some(sid(number)), "ann", number - 1)));
        assert!(!list.ends(PHONE, "ann", last) && !list.ends(PHONE, "bob", 0));

        list.drop_expired(101);
        let (number, scope) = ended(last + 1, "ann");
        list.add(&Revocation { number, first_number: number, until: u64::MAX, scope });
        assert!(list.ends(Some(sid(number)), "ann", last) && !list.ends(PHONE, "ann", last));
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
            let (list, checked) = (list([]), CheckedVersion::default());
            list.trust_until(10);
            assert_eq!(list.check(&claims, &checked, 1), Ok(()));
            match change {
                Some(scope) => list.add(&Revocation { number: 2, first_number: 2, until: 100, scope }),
                None => list.remember_from(2),
            }
            assert_eq!([(); 2].map(|()| list.check(&claims, &checked, 1)), [Err(RevocationError::Revoked); 2]);
        }
    }

    #[test]
    fn a_list_is_stale_before_it_is_loaded_and_after_its_time() {
        let (list, claims, checked) = (list([]), Claims::default(), CheckedVersion::default());
        assert_eq!(list.check(&claims, &checked, 1), Err(RevocationError::Stale));
        list.trust_until(10);
        assert_eq!(
            (list.check(&claims, &checked, 10), list.check(&claims, &checked, 11)),
            (Ok(()), Err(RevocationError::Stale))
        );
    }
}
