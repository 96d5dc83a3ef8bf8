//! Reading a signal back, thinned so that no spike is lost.

use crate::{Archive, Point, StoreError, minute};
use bumpless_signal::Quality;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series {
    /// Oldest first. The first is the value that held at the start, and a hole begins with a bad one.
    pub points: Vec<Point>,
    /// The limit was reached: ask again from here.
    pub continues_ms: Option<i64>,
}

impl Archive {
    /// Every signal that was ever archived.
    pub fn signals(&self) -> Result<BTreeSet<String>, StoreError> {
        let mut signals: BTreeSet<_> = self
            .pending
            .lock()
            .minutes
            .iter()
            .flat_map(|minute| minute.packed.keys().cloned())
            .collect();
        signals.extend(self.store.view()?.index.signals);
        Ok(signals)
    }

    /// At most about `limit` points. With `thin`, they stand for the whole range: the least, the
    /// greatest and the worst of each of equal intervals.
    pub fn query(
        &self,
        signal: &str,
        from_ms: i64,
        to_ms: i64,
        limit: usize,
        thin: bool,
    ) -> Result<Series, StoreError> {
        let mut pending = BTreeMap::<i64, Vec<u8>>::new();
        for minute in &self.pending.lock().minutes {
            pending
                .entry(minute.number)
                .or_default()
                .extend(minute.packed.get(signal).into_iter().flatten());
        }
        let (covers, view) = (self.covers()?.0, self.store.view()?);
        let newest_ms = covers.0.last().map(|span| span.1);
        let covers = covers.within(from_ms, to_ms);
        let extent_ms =
            covers.0.first().zip(covers.0.last()).map_or(0, |(first, last)| last.1 - first.0);
        let mut gather =
            Gather::new(limit, thin.then(|| extent_ms / (limit as i64 / 3).max(1) + 1));
        for &(first_ms, last_ms) in &covers.0 {
            let mut held = None;
            // The value at the start may have been sampled in the minute before.
            for number in minute::number_of(first_ms) - 1..=minute::number_of(last_ms) {
                let mut take = |packed: &[u8]| {
                    for point in
                        minute::unpack(number, packed).take_while(|point| point.unix_ms <= last_ms)
                    {
                        if point.unix_ms <= first_ms {
                            held = Some(Point { unix_ms: first_ms, ..point });
                        } else {
                            held.take()
                                .into_iter()
                                .chain([point])
                                .for_each(|point| gather.add(point));
                        }
                    }
                };
                view.row(number, signal, |stored| match pending.get(&number) {
                    Some(fresh) => take(&minute::merge(stored, fresh)),
                    None => take(stored),
                })?;
                if gather.series.continues_ms.is_some() {
                    return Ok(gather.series);
                }
            }
            held.into_iter().for_each(|point| gather.add(point));
            if let Some(last) =
                gather.last.filter(|_| last_ms < to_ms && Some(last_ms) != newest_ms)
            {
                gather.add(Point { unix_ms: last_ms + 1, quality: Quality::Bad, ..last });
            }
        }
        Ok(gather.finish())
    }
}

/// Keeps every point until there are too many, and from then on thins or stops.
struct Gather {
    series: Series,
    limit: usize,
    interval_ms: Option<i64>,
    last: Option<Point>,
    /// While thinning: when the open interval ends, and its least, greatest and worst.
    open: Option<(i64, [Point; 3])>,
    is_thinning: bool,
}

impl Gather {
    fn new(limit: usize, interval_ms: Option<i64>) -> Self {
        Self {
            series: Series::default(),
            limit,
            interval_ms,
            last: None,
            open: None,
            is_thinning: false,
        }
    }

    fn add(&mut self, point: Point) {
        self.last = Some(point);
        match self.interval_ms {
            Some(interval_ms) if self.is_thinning => self.thin(point, interval_ms),
            _ if self.series.points.len() < self.limit => self.series.points.push(point),
            Some(interval_ms) => {
                self.is_thinning = true;
                let so_far = std::mem::take(&mut self.series.points);
                so_far.into_iter().chain([point]).for_each(|point| self.thin(point, interval_ms));
            }
            None => self.series.continues_ms = self.series.continues_ms.or(Some(point.unix_ms)),
        }
    }

    fn thin(&mut self, point: Point, interval_ms: i64) {
        match &mut self.open {
            Some((end_ms, [least, greatest, worst])) if point.unix_ms < *end_ms => {
                if point.value < least.value {
                    *least = point;
                } else if point.value > greatest.value {
                    *greatest = point;
                }
                if point.quality > worst.quality {
                    *worst = point;
                }
            }
            _ => {
                self.close();
                self.open = Some((point.unix_ms + interval_ms, [point; 3]));
            }
        }
    }

    fn close(&mut self) {
        let Some((_, [least, greatest, worst])) = self.open.take() else { return };
        let mut points = vec![least, greatest];
        points.extend(Some(worst).filter(|worst| worst.quality != Quality::Good));
        points.sort_by_key(|point| point.unix_ms);
        points.dedup();
        self.series.points.extend(points);
    }

    fn finish(mut self) -> Series {
        self.close();
        self.series
    }
}
