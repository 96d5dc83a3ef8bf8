//! Samples gather in memory, and go to the file in batches. Only [`Archive::record`] is quick.

use crate::{
    Minute, Plan, Point, Spans, StoreError,
    minute::{self, MINUTE_MS},
    store::Store,
};
use bumpless_signal::Sample;
use parking_lot::Mutex;
use std::{path::Path, time::Duration};

/// While the file cannot be written, the oldest minute gives way.
const MOST_PENDING_MINUTES: usize = 5;
/// A longer pause between samples is a hole. A failover is far shorter.
const SLACK: Duration = Duration::from_secs(1);

pub struct Archive {
    pub(crate) store: Store,
    pub(crate) pending: Mutex<Pending>,
}

#[derive(Default)]
pub(crate) struct Pending {
    /// Oldest first. The last is the one being filled, and stays after a flush.
    pub minutes: Vec<Minute>,
    last_ms: Option<i64>,
    /// What each signal's deadband is measured from.
    kept: Vec<Point>,
    counts: Counts,
}

/// Since the archive was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub points: u64,
    pub dropped_minutes: u64,
}

impl Archive {
    /// Creates the file if there is none.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        Ok(Self { store: Store::open(path)?, pending: Mutex::default() })
    }

    /// `samples` are in the plan's order, and are due every `step`.
    pub fn record(&self, plan: &Plan, step: Duration, unix_ms: i64, samples: &[Sample]) {
        let Pending { minutes, last_ms, kept, counts } = &mut *self.pending.lock();
        let longest_ms = (step * 2 + SLACK).as_millis() as i64;
        let since_ms = last_ms
            .replace(unix_ms)
            .filter(|last_ms| (0..=longest_ms).contains(&(unix_ms - last_ms)));
        let number = minute::number_of(unix_ms);
        if minutes.last().is_none_or(|last| last.number != number) {
            minutes.push(Minute { number, ..Minute::default() });
            kept.clear();
        }
        if minutes.len() > MOST_PENDING_MINUTES {
            minutes.remove(0);
            counts.dropped_minutes += 1;
        }
        let Some(minute) = minutes.last_mut() else { return };
        if since_ms.is_none() {
            kept.clear();
        }
        minute.covers.add(since_ms.unwrap_or(unix_ms), unix_ms);
        for (at, ((name, deadband), sample)) in
            plan.signals.iter().zip(&plan.deadbands).zip(samples).enumerate()
        {
            let point = Point { unix_ms, value: sample.value.to_real(), quality: sample.quality };
            match kept.get_mut(at) {
                Some(old)
                    if old.quality == point.quality
                        && (old.value - point.value).abs() <= *deadband =>
                {
                    continue;
                }
                Some(old) => *old = point,
                None => kept.push(point),
            }
            minute::pack(point, minute.packed.entry(name.clone()).or_default());
            counts.points += 1;
        }
    }

    /// To be called when the plan's list of signals changes.
    pub fn begin_afresh(&self) {
        self.pending.lock().kept.clear();
    }

    /// Stores what has gathered. After an error it is all still pending.
    pub fn flush(&self, plan: &Plan) -> Result<(), StoreError> {
        let minutes = self.pending.lock().minutes.clone();
        self.store.merge(&minutes, plan)?;
        let pending = &mut self.pending.lock().minutes;
        let filling = pending.pop();
        pending.retain(|minute| !minutes.contains(minute));
        pending.extend(filling);
        Ok(())
    }

    pub fn counts(&self) -> Counts {
        self.pending.lock().counts
    }

    /// The first and last millisecond that is stored.
    pub fn extent(&self) -> Result<Option<(i64, i64)>, StoreError> {
        let spans = self.stored()?.0;
        Ok(spans.first().zip(spans.last()).map(|(first, last)| (first.0, last.1)))
    }

    /// What another node may copy.
    pub fn stored(&self) -> Result<Spans, StoreError> {
        Ok(self.store.view()?.index.covers)
    }

    pub fn export(&self, minute: i64) -> Result<Minute, StoreError> {
        self.store.view()?.minute(minute)
    }

    /// The latest minute in which an archive that covers `theirs` has something to give.
    pub fn wanted_from(&self, theirs: &Spans) -> Result<Option<i64>, StoreError> {
        let (covers, floor_ms) = self.covers()?;
        // What is newer than this node's newest sample is on its way through the log.
        let newest_ms = self.pending.lock().last_ms.unwrap_or(i64::MIN);
        Ok(covers
            .latest_lacking(&theirs.within(floor_ms, newest_ms))
            .map(|ms| ms.div_euclid(MINUTE_MS)))
    }

    pub fn import(&self, minute: Minute, plan: &Plan) -> Result<(), StoreError> {
        self.store.merge(&[minute], plan)
    }

    /// Stored and pending together, and retention's floor.
    pub(crate) fn covers(&self) -> Result<(Spans, i64), StoreError> {
        let mut covers = Spans::default();
        self.pending.lock().minutes.iter().for_each(|minute| covers.add_all(&minute.covers));
        let index = self.store.view()?.index;
        covers.add_all(&index.covers);
        Ok((covers, index.floor_ms))
    }
}
