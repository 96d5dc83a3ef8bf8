//! Decides what to ask of one device next. It has no socket and no clock.

mod reads;
mod report;
#[cfg(test)]
mod tests;
mod writes;

pub use report::Status;

use crate::{Error, Register, plan::Device};
use bumpless_signal::{Sample, Scalar};
use reads::{Reading, Reads};
use report::Counters;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use writes::{Step, Write, Writes};

/// How long reading waits for the first outputs, which are to go first.
const FIRST_IMAGE_WAIT: Duration = Duration::from_millis(250);
/// How long an RTU line is left for the reply to a previous master's last request.
const RTU_HANDOVER_WAIT: Duration = Duration::from_millis(100);
/// For this long a refused connection may be just the previous master's, not yet closed.
const FAST_RETRY_SPELL: Duration = Duration::from_secs(2);
const FAST_RETRY: Duration = Duration::from_millis(4);
const SLOW_RETRY: Duration = Duration::from_millis(200);
const SLOWEST_RETRY: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Job {
    Read { span: usize, from: Register, count: u16 },
    Fetch { cell: usize, from: Register },
    Write(Write),
}

#[derive(Debug, PartialEq)]
enum Health {
    Unknown,
    Online,
    Lost(Error),
}

pub(crate) struct Planner {
    device: Arc<Device>,
    started: Instant,
    reads: Reads,
    writes: Writes,
    health: Health,
    /// Since when, and how often, every attempt has failed.
    failing: Option<(Instant, u32)>,
    route: usize,
    wants_connection: bool,
    retry_at: Instant,
    awaits_image: bool,
    /// RTU: when a request first went unanswered. Its reply may yet come.
    overdue_since: Option<Instant>,
    reads_from: Instant,
    writes_in_pass: u32,
    read_credit: u32,
    refresh_at: Instant,
    beat_at: Instant,
    beats: u16,
    held_since: Option<Instant>,
    counters: Counters,
    response: Option<Duration>,
}

impl Planner {
    pub fn new(device: Arc<Device>, now: Instant) -> Self {
        let handover = if device.routes[0].is_rtu() { RTU_HANDOVER_WAIT } else { Duration::ZERO };
        Self {
            started: now,
            reads: Reads::new(device.clone(), now),
            writes: Writes::new(device.clone()),
            health: Health::Unknown,
            failing: None,
            route: 0,
            wants_connection: !(device.inputs.is_empty() && device.outputs.is_empty()),
            retry_at: now,
            awaits_image: !device.outputs.is_empty(),
            overdue_since: None,
            reads_from: now + handover,
            writes_in_pass: 0,
            read_credit: 0,
            refresh_at: now + device.refresh,
            beat_at: now,
            beats: 0,
            held_since: None,
            counters: Counters::default(),
            response: None,
            device,
        }
    }

    /// Takes a scan's outputs, in the device's order. Returns whether `due` may have come nearer.
    pub fn take_outputs(&mut self, samples: impl Iterator<Item = Sample>, now: Instant) -> bool {
        let mut news = std::mem::take(&mut self.awaits_image);
        // Beating only here lets the device's watchdog see a scan that has stopped.
        if let Some(period) = self.device.heartbeat_period.filter(|_| now >= self.beat_at) {
            self.beat_at = (self.beat_at + period).max(now);
            self.beats = self.beats.wrapping_add(1);
        }
        for (index, sample) in samples.enumerate() {
            let output = &self.device.outputs[index];
            let sample = match (output.is_heartbeat, output.layout.register.table.holds_bits()) {
                (false, _) => sample,
                (true, true) => Sample::good(Scalar::Bool(self.beats % 2 == 1)),
                (true, false) => Sample::good(Scalar::Int(self.beats.into())),
            };
            news |= self.writes.set(index, sample);
        }
        self.held_since = self.writes.held().next().map(|_| self.held_since.unwrap_or(now));
        news
    }

    /// Which of the device's addresses to use.
    pub fn route(&self) -> usize {
        self.route
    }

    pub fn is_lost(&self) -> bool {
        matches!(self.health, Health::Lost(_))
    }

    /// Whether the last attempt got an answer.
    pub fn is_answering(&self) -> bool {
        self.health == Health::Online && self.failing.is_none()
    }

    pub fn is_failing(&self) -> bool {
        self.failing.is_some()
    }

    /// What went wrong was the line's fault, and the device has another now.
    pub fn start_over(&mut self, now: Instant) {
        (self.failing, self.route, self.retry_at) = (None, 0, now);
        (self.writes_in_pass, self.read_credit) = (0, 0);
        self.writes.begin_pass();
    }

    fn first_read_at(&self) -> Instant {
        let wait = if self.awaits_image { FIRST_IMAGE_WAIT } else { Duration::ZERO };
        self.reads_from.max(self.started + wait)
    }

    /// When the line is next needed; `None` if not before new outputs come.
    pub fn due(&self) -> Option<Instant> {
        if self.wants_connection || self.writes.is_pending(false) {
            return Some(self.retry_at);
        }
        let fetch = self.writes.is_pending(true).then(|| self.first_read_at());
        let read = self.reads.earliest().map(|(due, _)| due.max(self.first_read_at()));
        let refresh = self.writes.has_values().then_some(self.refresh_at);
        [fetch, read, refresh].into_iter().flatten().min().map(|due| due.max(self.retry_at))
    }

    /// The line is open. Behind a `new` connection may be a device that has restarted.
    pub fn connected(&mut self, new: bool) {
        self.wants_connection = false;
        if new {
            self.counters.connections += 1;
            self.writes.rewrite_all();
        }
    }

    pub fn next(&mut self, now: Instant) -> Option<Job> {
        if now >= self.refresh_at {
            self.refresh_at = now + self.device.refresh;
            self.writes.rewrite_all();
        }
        let may_read = now >= self.first_read_at();
        if let Some(job) = self.next_write(may_read) {
            return Some(job);
        }
        // Writes go first. But when a pass ends with outputs changed again, they would for ever: then
        // reading gets as many requests as that pass took.
        let pending = self.writes.is_pending(may_read);
        let passed = std::mem::take(&mut self.writes_in_pass);
        self.read_credit =
            if pending && self.failing.is_none() { self.read_credit + passed } else { 0 };
        let read = self.reads.earliest().filter(|(due, _)| may_read && *due <= now);
        if let Some((_, span)) = read.filter(|_| !pending || self.read_credit > 0) {
            self.read_credit = self.read_credit.saturating_sub(1);
            let (from, count) = self.reads.request(span);
            return Some(Job::Read { span, from, count });
        }
        self.read_credit = 0;
        self.writes.begin_pass();
        self.next_write(may_read)
    }

    fn next_write(&mut self, may_read: bool) -> Option<Job> {
        let step = self.writes.next(may_read)?;
        self.writes_in_pass += 1;
        Some(match step {
            Step::Write(write) => Job::Write(write),
            Step::Fetch(cell, from) => Job::Fetch { cell, from },
        })
    }

    pub fn finish(
        &mut self,
        job: Job,
        result: Result<Vec<u16>, Error>,
        began: Instant,
        now: Instant,
    ) {
        self.counters.requests += 1;
        self.counters.exceptions += i64::from(matches!(result, Err(Error::Exception(_))));
        let answer = match result {
            Ok(words) => Ok(words),
            Err(Error::Exception(exception)) if exception.refuses_request() => Err(exception),
            Err(error) => return self.unanswered(&job, &error, began, now),
        };
        self.counters.errors += i64::from(answer.is_err());
        self.response = Some(now - began);
        self.failing = None;
        let was_lost =
            matches!(std::mem::replace(&mut self.health, Health::Online), Health::Lost(_));
        if let Some(since) = self.overdue_since.take() {
            // RTU replies carry no transaction number, so this may be the overdue one. Its data is
            // dropped, and reading waits for as long as the true reply could then take.
            let timeout = self.device.unit.timeout;
            self.reads_from = now + (now - since).min(timeout * 4) + timeout;
            self.writes.rewrite_all();
        } else {
            match (job, answer) {
                (Job::Read { span, .. }, Ok(words)) => self.reads.answered(span, &words, now),
                (Job::Read { span, .. }, Err(refusal)) => self.reads.refused(span, refusal, now),
                (Job::Fetch { cell, .. }, answer) => {
                    self.writes.fetched(cell, answer.map(|w| w[0]))
                }
                (Job::Write(write), Ok(_)) => self.writes.written(&write),
                (Job::Write(write), Err(refusal)) => self.writes.refused(&write, refusal),
            }
        }
        if was_lost {
            tracing::info!(device = self.device.name, "the device answers again");
            self.reads.merge(now);
            self.writes.forget();
        }
    }

    fn unanswered(&mut self, job: &Job, error: &Error, began: Instant, now: Instant) {
        let timed_out = *error == Error::Timeout;
        self.counters.timeouts += i64::from(timed_out);
        if let Job::Read { span, .. } = job {
            self.reads.missed(*span, timed_out, now);
        }
        if self.device.routes[0].is_rtu() && !matches!(error, Error::Exception(_)) {
            self.overdue_since.get_or_insert(began);
        }
        self.unreachable(error, began, now);
    }

    /// An attempt that began at `began` got no answer from the device.
    pub fn unreachable(&mut self, error: &Error, began: Instant, now: Instant) {
        self.counters.errors += 1;
        let (since, failures) = self.failing.map_or((began, 1), |(t, n)| (t, n.saturating_add(1)));
        self.failing = Some((since, failures));
        self.route = (self.route + 1) % self.device.routes.len();
        self.writes.rewrite_all();
        if failures > 1 {
            self.reads.hasten(now);
        }
        let attempts = (self.device.retries + 1).max(self.device.routes.len() as u32);
        // Quick refusals alone prove nothing, or every failover would spoil the inputs.
        if failures >= attempts && now - since >= self.device.unit.timeout && !self.is_lost() {
            tracing::warn!(device = self.device.name, %error, "the device is lost");
            self.health = Health::Lost(error.clone());
            self.reads.readings.fill(Reading::Lost);
        }
        let mut wait = if now - since < FAST_RETRY_SPELL { FAST_RETRY } else { SLOW_RETRY };
        if self.is_lost() && self.device.has_neighbours {
            // A dead unit gets a tenth of a shared line's time.
            wait = wait.max(((now - began) * 9).min(SLOWEST_RETRY));
        }
        self.retry_at = now + wait;
    }
}
