//! What one client is sent next: answers first, then events and reports in the order of their data.
//! It has no socket and no clock.

use crate::{
    Plan,
    asdu::{self, Address, INVALID, NOT_TOPICAL, Request, Type, cause},
    events::{Events, Observation},
    link::LONGEST_ASDU_BYTES,
    plan::Point,
    time,
};
use bumpless_signal::Scalar;
use std::{collections::VecDeque, sync::Arc, time::Instant};

/// Present values of many points, as for an interrogation.
pub(crate) struct Report {
    cause: u8,
    /// Ends with its termination.
    request: Option<Request>,
    /// Events up to this position are older than the values, and so go first.
    after: u64,
    values: VecDeque<Observation>,
}

pub(crate) struct Session {
    pub(crate) plan: Arc<Plan>,
    pub(crate) answers: VecDeque<Vec<u8>>,
    pub(crate) reports: VecDeque<Report>,
    pub(crate) selection: Option<(Address, Scalar, Instant)>,
    /// The position of the last event sent.
    sent: u64,
    /// This node has no master, so its values may be old.
    pub(crate) stale: bool,
    missed_events: bool,
}

impl Session {
    /// For a client that has confirmed every event up to `confirmed`.
    pub fn new(plan: Arc<Plan>, confirmed: u64) -> Self {
        let (answers, reports, selection) = Default::default();
        Self {
            plan,
            answers,
            reports,
            selection,
            sent: confirmed,
            stale: false,
            missed_events: false,
        }
    }

    /// A client takes silence to mean that nothing has changed, so it is told either way.
    pub fn set_stale(&mut self, stale: bool, events: &Events) {
        if std::mem::replace(&mut self.stale, stale) != stale {
            self.report_all(events);
        }
    }

    fn report_all(&mut self, events: &Events) {
        self.reports.retain(|report| report.cause != cause::SPONTANEOUS);
        self.report(cause::SPONTANEOUS, None, events, |_| true);
    }

    /// Skips a cycle while the last one is still unsent.
    pub fn report_cyclic(&mut self, events: &Events) {
        if self.reports.iter().all(|report| report.cause != cause::PERIODIC) {
            self.report(cause::PERIODIC, None, events, |point| !point.kind.shape.is_discrete());
        }
    }

    pub(crate) fn report(
        &mut self,
        cause: u8,
        request: Option<Request>,
        events: &Events,
        wanted: impl Fn(&Point) -> bool,
    ) {
        let points = self.plan.monitored.iter().enumerate().filter(|(_, point)| wanted(point));
        let values = points.map(|(index, _)| events.present(index)).collect();
        self.reports.push_back(Report { cause, request, after: events.newest(), values });
    }

    /// The next unit to send and, if it holds events, the position of its last.
    pub fn poll_unit(&mut self, events: &Events) -> Option<(Vec<u8>, Option<u64>)> {
        if let Some(answer) = self.answers.pop_front() {
            return Some((answer, None));
        }
        loop {
            // Events wait while the node is stale: the newest would pass for the present value.
            if !self.stale {
                self.missed_events |= self.sent > 0 && events.has_dropped_after(self.sent);
                let limit = self.reports.front().map_or(u64::MAX, |report| report.after);
                if let Some(unit) = self.pack_events(events, limit) {
                    return Some((unit, Some(self.sent)));
                }
                if self.missed_events && self.reports.is_empty() {
                    tracing::warn!("an IEC 104 client missed events, because the buffer was full");
                    metrics::counter!("bumpless_iec104_buffer_overflows_total").increment(1);
                    self.missed_events = false;
                    self.report_all(events);
                }
            }
            if let Some(unit) = self.pack_report() {
                return Some((unit, None));
            }
            if let Some(request) = self.reports.pop_front()?.request
                && request.cause() == cause::ACTIVATION
            {
                return Some((request.mirror(cause::TERMINATION), None));
            }
        }
    }

    fn pack_events(&mut self, events: &Events, limit: u64) -> Option<Vec<u8>> {
        let mut unit = Unit::new(cause::SPONTANEOUS, 0, true, 0);
        while let Some((position, event)) = events.first_after(self.sent)
            && position <= limit
            && unit.push(&self.plan.monitored[event.point], &event)
        {
            self.sent = position;
        }
        unit.finish()
    }

    fn pack_report(&mut self) -> Option<Vec<u8>> {
        let report = self.reports.front_mut()?;
        let time_tags = match report.cause {
            cause::PERIODIC | cause::INTERROGATED.. => self.plan.interrogation_time_tags,
            _ => true,
        };
        let originator = report.request.as_ref().map_or(0, Request::originator);
        let flags = if self.stale { INVALID | NOT_TOPICAL } else { 0 };
        let mut unit = Unit::new(report.cause, originator, time_tags, flags);
        while let Some(value) = report.values.front()
            && unit.push(&self.plan.monitored[value.point], value)
        {
            report.values.pop_front();
        }
        unit.finish()
    }
}

/// A unit being filled with objects of one type and one common address.
struct Unit {
    cause: u8,
    originator: u8,
    /// Whether types that have a time tag keep it.
    time_tags: bool,
    flags: u8,
    holds: Option<(Type, u16)>,
    bytes: Vec<u8>,
}

impl Unit {
    fn new(cause: u8, originator: u8, time_tags: bool, flags: u8) -> Self {
        Self { cause, originator, time_tags, flags, holds: None, bytes: Vec::new() }
    }

    /// Returns false if it needs a unit of its own.
    fn push(&mut self, point: &Point, value: &Observation) -> bool {
        let kind = Type { has_time: point.kind.has_time && self.time_tags, ..point.kind };
        let common = point.address.common;
        if self.holds.is_none() {
            self.holds = Some((kind, common));
            self.bytes = asdu::header(kind.id(), self.cause, self.originator, common);
        }
        let mut object = point.address.object.to_le_bytes()[..3].to_vec();
        kind.shape.encode(value.sample, point.scale, self.flags, &mut object);
        if kind.has_time {
            object.extend(time::encode(value.clock_ms));
        }
        let fits = self.bytes.len() + object.len() <= LONGEST_ASDU_BYTES;
        if !fits || self.holds != Some((kind, common)) {
            return false;
        }
        self.bytes[1] += 1;
        self.bytes.extend(object);
        true
    }

    fn finish(self) -> Option<Vec<u8>> {
        self.holds.map(|_| self.bytes)
    }
}
