//! Copies everything from one set of stores into another: all of it, or nothing.

mod location;
mod source;

use std::{collections::BTreeMap, path::PathBuf, pin::pin};

use futures_util::future::{Either, select};

use self::{
    location::StoreLocation,
    source::{CopySource, Fingerprint},
};
use super::{
    Dialect, STORE_KEY_NOTE, StoreError, UPGRADE_NOTE,
    transfer::{Closing, CopiedNote, IncomingCopy, Record, StorePart, Table, Transfer},
};
use crate::{
    config::{Problem, Settings, StoreKind},
    telemetry::clock,
};

/// The notes that are kept with the accounts. Both parts take all notes along, and this list decides between two
/// notes of one name.
const ACCOUNT_NOTES: [&str; 2] = ["api-key-marks", STORE_KEY_NOTE];

/// What became of one part.
pub struct PartOutcome {
    pub part: StorePart,
    pub from: String,
    /// None if it stays where it is.
    pub to: Option<String>,
    /// The SQLite file that it has left.
    pub left_file: Option<PathBuf>,
    pub counts: BTreeMap<Table, u64>,
    /// Those of its sessions that stand for a login token of Node doorkeeper, whose keys are not ours to copy.
    pub node_sessions: u64,
}

/// A store that receives one part, or both.
struct CopyTarget<'a> {
    place: StoreLocation<'a>,
    store: Box<dyn Transfer>,
    sources: Vec<CopySource<'a>>,
}

/// A target while it is written.
struct OpenTarget<'a> {
    target: &'a CopyTarget<'a>,
    import: Box<dyn IncomingCopy + 'a>,
    closing: Closing,
}

/// Copies each part for which `to` names another store than `from`. Until it commits, `interruption` makes it give up.
pub async fn copy(
    from: &Settings,
    to: &Settings,
    interruption: impl Future<Output = Problem>,
) -> Result<Vec<PartOutcome>, Problem> {
    let now = clock::now();
    let targets = targets(from, to, now).await?;
    let mut outcomes = StorePart::ALL.map(|part| PartOutcome::new(part, from, to));
    let mut open = Vec::new();
    let filled = async {
        for target in &targets {
            open.push(target.open().await?);
        }
        match select(pin!(fill(&mut open, &mut outcomes, now)), pin!(interruption)).await {
            Either::Left((filled, _)) => filled,
            Either::Right((problem, _)) => Err(problem),
        }
    };
    let committed = match filled.await {
        Ok(()) => commit(&mut open).await,
        failed => failed,
    };
    if let Err(problem) = committed {
        return Err(abandon(&mut open, problem).await);
    }
    for OpenTarget { target, import, .. } in &mut open {
        import.release().await.map_err(|error| target.problem(error))?;
    }
    Ok(outcomes.into())
}

async fn targets<'a>(from: &'a Settings, to: &'a Settings, now: u64) -> Result<Vec<CopyTarget<'a>>, Problem> {
    let mut targets = Vec::new();
    // In the order of their commits. Only Redis cannot be held after one, and only SQLite's answer cannot get lost.
    for kind in [StoreKind::InMemory, StoreKind::Postgres, StoreKind::Sqlite, StoreKind::Redis] {
        let mut moving = StorePart::kept_in(kind, to);
        moving.retain(|part| !StoreLocation::of(*part, from).is(&StoreLocation::of(*part, to)));
        let Some(place) = moving.first().map(|part| StoreLocation::of(*part, to)) else { continue };
        let mut target = CopyTarget { store: place.open()?, place, sources: Vec::new() };
        for part in moving {
            target.sources.push(CopySource::open(part, StoreLocation::of(part, from), now).await?);
        }
        targets.push(target);
    }
    if targets.is_empty() {
        let place = StoreLocation::of(StorePart::Sessions, to);
        return Err(place.problem("target", StoreError::Unusable("it is the source itself".into())));
    }
    Ok(targets)
}

async fn fill(open: &mut [OpenTarget<'_>], outcomes: &mut [PartOutcome; 2], now: u64) -> Result<(), Problem> {
    let mut fingerprints = Vec::new();
    for open in open.iter_mut() {
        open.import.clear().await.map_err(|error| open.target.problem(error))?;
        for source in &open.target.sources {
            fingerprints.push(open.take_in(source, &mut outcomes[source.part as usize], now).await?);
        }
    }
    // Only now, so that nothing was written to one source while another was copied.
    let mut fingerprints = fingerprints.iter();
    for open in open {
        for (source, fingerprint) in open.target.sources.iter().zip(&mut fingerprints) {
            let state = source.confirm(fingerprint).await?;
            if source.part == StorePart::Sessions {
                open.closing.state = state;
            }
        }
    }
    Ok(())
}

async fn commit(open: &mut [OpenTarget<'_>]) -> Result<(), Problem> {
    let last = open.len().saturating_sub(1);
    for (position, OpenTarget { target, import, closing }) in open.iter_mut().enumerate() {
        import.commit(closing, position < last).await.map_err(|error| target.problem(error))?;
    }
    Ok(())
}

/// Undoes the targets in reverse order. If one may have committed after all, the one before it stays held.
async fn abandon(open: &mut [OpenTarget<'_>], problem: Problem) -> Problem {
    let mut sequel = "Nothing was changed".to_owned();
    for OpenTarget { target, import, .. } in open.iter_mut().rev() {
        if let Err(error) = import.abandon().await {
            let Problem { place, message, .. } = target.problem(error);
            sequel = format!(
                "The source is unchanged, but {place} could not be cleared ({message}). \
                 Gateways refuse a part of a copy, and the next copy replaces it"
            );
            break;
        }
    }
    Problem { message: format!("{}. {sequel}", problem.message), ..problem }
}

impl CopyTarget<'_> {
    async fn open(&self) -> Result<OpenTarget<'_>, Problem> {
        let parts: Vec<_> = self.sources.iter().map(|source| source.part).collect();
        let import = self.store.receive(&parts).await.map_err(|error| self.problem(error))?;
        Ok(OpenTarget { target: self, import, closing: Closing::default() })
    }

    fn problem(&self, error: StoreError) -> Problem {
        self.place.problem("target", error)
    }
}

impl OpenTarget<'_> {
    async fn take_in(
        &mut self,
        source: &CopySource<'_>,
        outcome: &mut PartOutcome,
        now: u64,
    ) -> Result<Fingerprint, Problem> {
        let mut fingerprint = Fingerprint::default();
        for table in source.tables() {
            let take = async |records: Vec<Record>| {
                outcome.count(table, &records);
                if table == Table::Notes {
                    self.keep_notes(source.part, records);
                    return Ok(());
                }
                self.import.write(table, &records, now).await.map_err(|error| self.target.problem(error))
            };
            source.read(table, &mut fingerprint, take).await?;
        }
        // What migrating the source would have noted.
        if source.state.format == 1 && outcome.counts.get(&Table::Sessions).is_some_and(|count| *count > 0) {
            self.keep_notes(source.part, vec![Record::Note(UPGRADE_NOTE.into(), now.to_string())]);
        }
        Ok(fingerprint)
    }

    fn keep_notes(&mut self, part: StorePart, records: Vec<Record>) {
        for record in records {
            let Record::Note(name, text) = record else { continue };
            let replaces = ACCOUNT_NOTES.contains(&name.as_str()) == (part == StorePart::Accounts);
            if replaces || !self.closing.notes.contains_key(&name) {
                self.closing.notes.insert(name, CopiedNote { text, replaces });
            }
        }
    }
}

impl PartOutcome {
    fn new(part: StorePart, from: &Settings, to: &Settings) -> Self {
        let (from, to) = (StoreLocation::of(part, from), StoreLocation::of(part, to));
        let moves = !from.is(&to);
        Self {
            part,
            from: from.to_string(),
            to: moves.then(|| to.to_string()),
            left_file: (moves && from.kind == StoreKind::Sqlite).then(|| from.file()),
            counts: part.tables().into_iter().map(|table| (table, 0)).collect(),
            node_sessions: 0,
        }
    }

    fn count(&mut self, table: Table, records: &[Record]) {
        *self.counts.entry(table).or_default() += records.len() as u64;
        let is_nodes =
            |record: &&Record| matches!(record, Record::Session(session) if session.dialect == Dialect::Node);
        self.node_sessions += records.iter().filter(is_nodes).count() as u64;
    }
}
