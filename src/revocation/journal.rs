//! The latest revocations, remembered whole in case the store loses them.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, VecDeque},
    hash::BuildHasher,
};

use crate::store::Revocation;

const CAPACITY: usize = 10_000;
/// In a full journal, whoever has more entries than this loses theirs first.
const SHARE: usize = 100;

#[derive(Default)]
pub struct Journal {
    entries: BTreeMap<u64, Revocation>,
    /// The numbers of each user's entries, oldest first, by a hash of the uid.
    of_user: HashMap<u64, VecDeque<u64>>,
    /// Those with more than their share.
    heavy: BTreeSet<u64>,
}

impl Journal {
    pub fn has(&self, number: u64) -> bool {
        self.entries.contains_key(&number)
    }

    /// Entries come in the order of their numbers.
    pub fn push(&mut self, revocation: Revocation) {
        if self.entries.len() == CAPACITY {
            self.make_room();
        }
        if let Some(user) = self.user(&revocation) {
            let numbers = self.of_user.entry(user).or_default();
            numbers.push_back(revocation.number);
            if numbers.len() > SHARE {
                self.heavy.insert(user);
            }
        }
        self.entries.insert(revocation.number, revocation);
    }

    pub fn take(&mut self) -> impl Iterator<Item = Revocation> + use<> {
        std::mem::take(self).entries.into_values()
    }

    fn make_room(&mut self) {
        let heaviest = self.heavy.iter().filter_map(|user| self.of_user.get(user)).max_by_key(|numbers| numbers.len());
        let oldest = heaviest.and_then(VecDeque::front).or(self.entries.keys().next()).copied();
        let Some(user) = oldest.and_then(|number| self.entries.remove(&number)).and_then(|gone| self.user(&gone))
        else {
            return;
        };
        let numbers = self.of_user.entry(user).or_default();
        numbers.pop_front();
        match numbers.len() {
            0 => drop(self.of_user.remove(&user)),
            SHARE => drop(self.heavy.remove(&user)),
            _ => {}
        }
    }

    fn user(&self, revocation: &Revocation) -> Option<u64> {
        revocation.scope.uid().map(|uid| self.of_user.hasher().hash_one(uid))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Scope;

    fn journal(uids: impl Iterator<Item = String>) -> Journal {
        let mut journal = Journal::default();
        for (number, uid) in (1..).zip(uids) {
            journal.push(Revocation { number, first_number: number, until: 0, scope: Scope::UserTokens { uid } });
        }
        journal
    }

    #[test]
    fn a_flood_by_one_user_pushes_out_only_their_own_entries() {
        let others = || (0..1000).map(|user| user.to_string());
        let mut journal = journal(others().chain((0..3 * CAPACITY).map(|_| "ann".into())).chain(others()));
        let kept: Vec<_> = journal.take().collect();
        assert_eq!(kept.len(), CAPACITY);
        assert_eq!(kept.iter().filter(|entry| entry.scope.uid() != Some("ann")).count(), 2000);
    }

    #[test]
    fn among_equals_the_oldest_goes() {
        let journal = journal((0..CAPACITY + 2).map(|user| user.to_string()));
        assert!(!journal.has(2) && journal.has(3));
        assert_eq!(journal.of_user.len(), CAPACITY);
    }
}
