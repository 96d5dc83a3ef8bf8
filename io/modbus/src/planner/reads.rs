//! Which inputs are read together, and when.

use crate::{Exception, Register, plan::Device};
use bumpless_project::Kind;
use bumpless_signal::Scalar;
use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

/// How often a refused address is tried again, at most.
const REFUSED_RETRY: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    Unread,
    Good(Scalar),
    Lost,
}

/// One request. The device's inputs are sorted by address, so it covers a run of them.
struct Span {
    points: Range<usize>,
    due: Instant,
    misses: u32,
    refusal: Option<Exception>,
}

pub(super) struct Reads {
    device: Arc<Device>,
    spans: Vec<Span>,
    pub readings: Vec<Reading>,
}

impl Reads {
    pub fn new(device: Arc<Device>, now: Instant) -> Self {
        let readings = vec![Reading::Unread; device.inputs.len()];
        let mut reads = Self { device, spans: Vec::new(), readings };
        reads.merge(now);
        reads
    }

    /// Plans as few requests as the limits allow, forgetting any holes learnt.
    pub fn merge(&mut self, now: Instant) {
        self.spans.clear();
        let mut open: Option<(Register, usize)> = None;
        for (point, input) in self.device.inputs.iter().enumerate() {
            let (register, wanted) = (input.layout.register, input.layout.span());
            let limit = self.device.request_limit(register.table, register.table.read_limit());
            match (&mut open, self.spans.last_mut()) {
                (Some((first, end)), Some(span))
                    if first.table == register.table
                        && wanted.start <= *end + usize::from(self.device.max_gap)
                        && wanted.end - usize::from(first.address) <= limit =>
                {
                    *end = wanted.end.max(*end);
                    span.points.end = point + 1;
                }
                _ => {
                    open = Some((register, wanted.end));
                    let points = point..point + 1;
                    self.spans.push(Span { points, due: now, misses: 0, refusal: None });
                }
            }
        }
    }

    /// The request that has waited longest, and when it is due.
    pub fn earliest(&self) -> Option<(Instant, usize)> {
        self.spans.iter().map(|span| span.due).zip(0..).min()
    }

    pub fn request(&self, span: usize) -> (Register, u16) {
        let inputs = &self.device.inputs[self.spans[span].points.clone()];
        let from = inputs[0].layout.register;
        let end = inputs.iter().map(|input| input.layout.span().end).max().unwrap_or_default();
        (from, (end - usize::from(from.address)) as u16)
    }

    pub fn answered(&mut self, span: usize, words: &[u16], now: Instant) {
        let first = self.request(span).0.address;
        let span = &mut self.spans[span];
        for point in span.points.clone() {
            let (layout, kind) =
                (&self.device.inputs[point].layout, self.device.inputs[point].kind);
            let own = words.get(usize::from(layout.register.address - first)..);
            self.readings[point] = match own.and_then(|own| layout.decode(own)) {
                Some(Scalar::Real(real)) if kind == Kind::Int && real.abs() >= i64::MAX as f64 => {
                    Reading::Lost
                }
                Some(value) => Reading::Good(kind.convert(value)),
                None => Reading::Lost,
            };
        }
        (span.misses, span.refusal) = (0, None);
        span.due = (span.due + self.device.poll).max(now);
    }

    /// Halves a refused request, until the refusal is down to the points at one address.
    pub fn refused(&mut self, index: usize, exception: Exception, now: Instant) {
        let (inputs, span) = (&self.device.inputs, &mut self.spans[index]);
        let Range { start, end } = span.points;
        let cuts =
            (start + 1..end).filter(|i| inputs[*i].layout.span() != inputs[i - 1].layout.span());
        // A gap between points is the likeliest place of a hole.
        let cut = cuts.min_by_key(|i| {
            let touching = inputs[*i].layout.span().start <= inputs[i - 1].layout.span().end;
            (touching, i.abs_diff((start + end) / 2))
        });
        match cut.filter(|_| exception != Exception::ILLEGAL_FUNCTION) {
            Some(cut) => {
                span.points.end = cut;
                let rest = Span { points: cut..end, ..*span };
                self.spans.insert(index + 1, rest);
            }
            None => {
                self.readings[start..end].fill(Reading::Lost);
                (span.misses, span.refusal) = (0, Some(exception));
                span.due = now + self.device.poll.max(REFUSED_RETRY);
            }
        }
    }

    /// The other requests go first, in case the device ignores just this one.
    pub fn missed(&mut self, span: usize, timed_out: bool, now: Instant) {
        let others = self.spans.len() > 1;
        let span = &mut self.spans[span];
        span.due = now;
        span.misses += u32::from(timed_out);
        if timed_out && span.misses > self.device.retries {
            self.readings[span.points.clone()].fill(Reading::Lost);
            if others {
                span.due += self.device.unit.timeout * 9;
            }
        }
    }

    /// Makes every request due: it is the device that is silent, so any may find it back.
    pub fn hasten(&mut self, now: Instant) {
        self.spans.iter_mut().for_each(|span| span.due = span.due.min(now));
    }

    pub fn is_complete(&self) -> bool {
        !self.readings.contains(&Reading::Unread)
    }

    /// Each lost input, with the reason.
    pub fn troubles(&self) -> impl Iterator<Item = (usize, Trouble)> {
        self.spans.iter().flat_map(move |span| {
            let trouble = match span.refusal {
                Some(exception) => Trouble::Refused(exception),
                None if span.misses > 0 => Trouble::Unanswered,
                None => Trouble::NoValue,
            };
            let lost = span.points.clone().filter(|point| self.readings[*point] == Reading::Lost);
            lost.map(move |point| (point, trouble))
        })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Trouble {
    Refused(Exception),
    Unanswered,
    NoValue,
}
