//! Reads one part of the source, and notices if it is written to meanwhile.
//!
//! Redis offers no snapshot, and one would not help: a logout made after it would be undone by the move. So the source
//! is read twice, and the copy holds only if both readings agree.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::location::StoreLocation;
use crate::{
    config::Problem,
    store::{
        StoreError,
        format::check_format,
        transfer::{Record, StorePart, StoreState, Table, Transfer},
    },
};

/// Seconds. A session that ends this soon may expire in Redis between the two readings, which is no write.
const ENDS_SOON: u64 = 3600;

pub struct CopySource<'a> {
    pub part: StorePart,
    pub place: StoreLocation<'a>,
    pub state: StoreState,
    store: Box<dyn Transfer>,
    now: u64,
}

/// A hash of the records that were read, which does not depend on their order.
#[derive(Default, PartialEq)]
pub struct Fingerprint(u64);

impl<'a> CopySource<'a> {
    pub async fn open(part: StorePart, place: StoreLocation<'a>, now: u64) -> Result<Self, Problem> {
        let mut source = Self { part, store: place.open()?, place, state: StoreState::default(), now };
        source.state = source.read_state().await?;
        Ok(source)
    }

    pub fn tables(&self) -> impl Iterator<Item = Table> + use<> {
        let format = self.state.format;
        self.part.tables().into_iter().filter(move |table| table.exists_in(format)).chain([Table::Notes])
    }

    /// Hands the live records of `table` to `take`, a page at a time.
    pub async fn read(
        &self,
        table: Table,
        fingerprint: &mut Fingerprint,
        mut take: impl AsyncFnMut(Vec<Record>) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        let mut next = Some(String::new());
        while let Some(after) = next {
            let mut page = self.store.export(table, &after).await.map_err(|error| self.problem(error))?;
            page.items.retain(|record| self.is_live(record));
            page.items.iter().for_each(|record| fingerprint.add(table, record, self.now));
            if !page.items.is_empty() {
                take(page.items).await?;
            }
            next = page.next;
        }
        Ok(())
    }

    /// Gives the state as it is now, since an idle gateway still moves the horizon.
    pub async fn confirm(&self, copied: &Fingerprint) -> Result<StoreState, Problem> {
        let mut found = Fingerprint::default();
        // A running gateway counts itself in the window counts, and a lost count of failures does no harm.
        for table in self.tables().filter(|table| !matches!(table, Table::WindowCounts | Table::Events)) {
            self.read(table, &mut found, async |_| Ok(())).await?;
        }
        let state = self.read_state().await?;
        if found != *copied || (self.part == StorePart::Sessions && state.counter != self.state.counter) {
            let message = "it was written to during the copy, which could have undone a logout or a change of \
                           password. Stop the gateways, and copy again";
            return Err(self.problem(StoreError::Unavailable(message.into())));
        }
        Ok(state)
    }

    async fn read_state(&self) -> Result<StoreState, Problem> {
        let missing = || StoreError::Unusable("there is no such store: no gateway has ever used it".into());
        let state = self.store.state(self.part).await.and_then(|state| state.ok_or_else(missing));
        state.and_then(|state| check_format(state.format).map(|()| state)).map_err(|error| self.problem(error))
    }

    fn is_live(&self, record: &Record) -> bool {
        let is_cut_off = matches!(record, Record::Session(session) if session.opened < self.state.sessions_from);
        !is_cut_off && end_of(record) > self.now
    }

    fn problem(&self, error: StoreError) -> Problem {
        self.place.problem("source", error)
    }
}

impl Fingerprint {
    fn add(&mut self, table: Table, record: &Record, now: u64) {
        let mut hasher = DefaultHasher::new();
        match record {
            Record::Session(session) if session.expires_at < now + ENDS_SOON => return,
            Record::Session(session) => (&session.id, session.version).hash(&mut hasher),
            Record::Account(account) => (&account.uid, account.version).hash(&mut hasher),
            Record::Factor(factor) => (&factor.uid, factor.version).hash(&mut hasher),
            Record::ApiKey(key) => key.id.hash(&mut hasher),
            Record::Passkey(passkey) => (&passkey.id, passkey.version).hash(&mut hasher),
            Record::Link(link) => link.hash.hash(&mut hasher),
            Record::Note(name, text) => (name, text).hash(&mut hasher),
            // The counter stands for the revocations, and the log has every event.
            Record::Revocation(_) | Record::WindowCount(..) | Record::Event(_) => return,
        }
        table.hash(&mut hasher);
        self.0 = self.0.wrapping_add(hasher.finish());
    }
}

fn end_of(record: &Record) -> u64 {
    match record {
        Record::Session(session) => session.expires_at,
        Record::WindowCount(_, counted) => counted.ends_at,
        Record::ApiKey(key) => key.expires_at,
        Record::Link(link) => link.expires_at,
        Record::Passkey(_) | Record::Event(_) => u64::MAX,
        // A gateway whose clock is behind may still need an entry, and the sweep deletes it anyway.
        Record::Revocation(_) | Record::Account(_) | Record::Factor(_) | Record::Note(..) => u64::MAX,
    }
}
