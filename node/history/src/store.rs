//! The archive's file. Rows are in order of time first, so a flush touches few pages and retention
//! cuts from the front.

use crate::{
    Minute, Plan, Spans,
    minute::{self, MINUTE_MS},
};
use bumpless_signal::codec;
use redb::{Database, ReadOnlyTable, ReadableDatabase, ReadableTable, Table, TableDefinition};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeSet, path::Path};

const FORMAT: u8 = 1;
const CACHE_BYTES: usize = 2 << 20;
/// What a row costs beside its name and points.
const ROW_BYTES: usize = 24;
/// Pages are rounded up to a power of two, and the file grows by doubling.
const FILE_BYTES_PER_STORED: u64 = 4;

/// By minute and signal.
type Key = (i64, &'static str);
const ROWS: TableDefinition<Key, &[u8]> = TableDefinition::new("rows");
const INDEX: TableDefinition<(), &[u8]> = TableDefinition::new("index");

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("it has format {0}, and this release reads format {FORMAT}; it is left untouched")]
    Newer(u8),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("{0}")]
    Unusable(String),
}

impl<Cause: Into<redb::Error>> From<Cause> for StoreError {
    fn from(cause: Cause) -> Self {
        match cause.into() {
            redb::Error::Corrupted(cause) => Self::Damaged(cause),
            redb::Error::Io(cause) if cause.kind() == std::io::ErrorKind::InvalidData => {
                Self::Damaged(cause.to_string())
            }
            other => Self::Unusable(other.to_string()),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Index {
    pub covers: Spans,
    /// Every signal that was ever archived.
    pub signals: BTreeSet<String>,
    /// Retention has removed all before this, so it is not copied back from another node.
    pub floor_ms: i64,
    pub stored_bytes: u64,
}

pub(crate) struct Store(Database);

pub(crate) struct View {
    pub index: Index,
    rows: ReadOnlyTable<Key, &'static [u8]>,
}

impl Store {
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        let store = Self(Database::builder().set_cache_size(CACHE_BYTES).create(path)?);
        let is_new = store.0.begin_read()?.list_tables()?.next().is_none();
        if is_new {
            store.change(|_, _| Ok(()))?;
        }
        store.view()?;
        Ok(store)
    }

    pub fn view(&self) -> Result<View, StoreError> {
        let reading = self.0.begin_read()?;
        Ok(View {
            index: read_index(&reading.open_table(INDEX)?)?,
            rows: reading.open_table(ROWS)?,
        })
    }

    /// Adds to what is there, and then applies the plan's retention.
    pub fn merge(&self, minutes: &[Minute], plan: &Plan) -> Result<(), StoreError> {
        self.change(|index, rows| {
            for Minute { number, covers, packed } in minutes {
                index.covers.add_all(covers);
                index.floor_ms = index.floor_ms.min(number * MINUTE_MS);
                for (signal, new) in packed {
                    let key = (*number, signal.as_str());
                    let old = rows.get(key)?.map(|old| old.value().to_vec());
                    let merged = minute::merge(old.as_deref().unwrap_or_default(), new);
                    index.stored_bytes += row_bytes(signal, &merged);
                    index.stored_bytes -= old.map_or(0, |old| row_bytes(signal, &old));
                    rows.insert(key, &merged[..])?;
                    index.signals.insert(signal.clone());
                }
            }
            retire(index, rows, plan)
        })
    }

    fn change(
        &self,
        edit: impl FnOnce(&mut Index, &mut Table<Key, &'static [u8]>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let writing = self.0.begin_write()?;
        {
            let mut table = writing.open_table(INDEX)?;
            let mut index = read_index(&table)?;
            edit(&mut index, &mut writing.open_table(ROWS)?)?;
            table.insert((), &codec::encode(&(FORMAT, index))[..])?;
        }
        Ok(writing.commit()?)
    }
}

impl View {
    /// Calls `visit` with the signal's packed points in that minute, or with none.
    pub fn row<T>(
        &self,
        number: i64,
        signal: &str,
        visit: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, StoreError> {
        let row = self.rows.get((number, signal))?;
        Ok(visit(row.as_ref().map_or(&[], |row| row.value())))
    }

    pub fn minute(&self, number: i64) -> Result<Minute, StoreError> {
        let covers = self.index.covers.within(number * MINUTE_MS, (number + 1) * MINUTE_MS);
        let mut minute = Minute { number, covers, ..Minute::default() };
        for row in self.rows.range((number, "")..(number + 1, ""))? {
            let (key, packed) = row?;
            minute.packed.insert(key.value().1.to_owned(), packed.value().to_vec());
        }
        Ok(minute)
    }
}

fn read_index(table: &impl ReadableTable<(), &'static [u8]>) -> Result<Index, StoreError> {
    let Some(bytes) = table.get(())? else { return Ok(Index::default()) };
    match bytes.value() {
        [FORMAT, body @ ..] => {
            codec::decode(body).map_err(|error| StoreError::Damaged(error.to_string()))
        }
        other => Err(StoreError::Newer(other.first().copied().unwrap_or_default())),
    }
}

fn row_bytes(signal: &str, packed: &[u8]) -> u64 {
    (ROW_BYTES + signal.len() + packed.len()) as u64
}

/// Age is counted in recorded time, so that a wall clock that leaps ahead wipes nothing out.
fn retire(
    index: &mut Index,
    rows: &mut Table<Key, &'static [u8]>,
    plan: &Plan,
) -> Result<(), StoreError> {
    let most_ms = plan.keep.as_millis() as i64 + MINUTE_MS;
    while index.covers.length_ms() > most_ms
        || index.stored_bytes * FILE_BYTES_PER_STORED > plan.max_size_bytes
    {
        let Some((oldest_ms, _)) = index.covers.0.first() else { break };
        let kept = minute::number_of(*oldest_ms) + 1;
        rows.retain_in(..(kept, ""), |(_, signal), packed| {
            index.stored_bytes = index.stored_bytes.saturating_sub(row_bytes(signal, packed));
            false
        })?;
        index.floor_ms = kept * MINUTE_MS;
        index.covers = index.covers.within(index.floor_ms, i64::MAX);
    }
    Ok(())
}
