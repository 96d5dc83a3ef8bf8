//! What the scan thread and one peer's task share. Nobody waits while holding its lock.

use crate::wire::{BATCH_LIMIT_EVENTS, Update, clipped, finite};
use crate::{EventWrite, outbox::Queue, plan::PeerPlan};
use bumpless_io::{Fault, Permit};
use bumpless_signal::{Sample, Scalar};
use parking_lot::Mutex;
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tokio::{sync::Notify, time::Instant};

/// How long a failed event write stays an alarm.
const EVENT_FAULT_TIME: Duration = Duration::from_secs(10);
/// Outputs may be bad for this long without an alarm, as they are at a start.
const HOLDING_GRACE: Duration = Duration::from_secs(2);

const ONLINE: &str = "bumpless_peer_online";
const SESSIONS: &str = "bumpless_peer_sessions_total";
const FAILED_EVENTS: &str = "bumpless_peer_failed_events_total";

pub(super) fn describe_metrics() {
    metrics::describe_gauge!(ONLINE, "Whether this node, as master, has fresh data from the peer.");
    metrics::describe_counter!(SESSIONS, "Sessions opened to the peer.");
    metrics::describe_counter!(FAILED_EVENTS, "Event writes refused, or not confirmed in time.");
}

pub(super) struct Exchange {
    pub name: String,
    pub plan: PeerPlan,
    pub permit: Permit,
    /// Rings when a scan has left something to send.
    pub work: Notify,
    events: Arc<Queue>,
    started: Instant,
    online: metrics::Gauge,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    heard: Option<Instant>,
    /// When one of its nodes last took a call, even if only to refuse it.
    reached: Option<Instant>,
    last_failure: Option<String>,
    /// `None` for a signal that the peer does not export.
    inputs: Vec<Option<Sample>>,
    /// Empty until the first scan. `None` for one that is held because it is bad.
    outputs: Vec<Option<Sample>>,
    holding_since: Option<Instant>,
    refused_outputs: BTreeMap<u32, String>,
    next_event: u64,
    event_fault: Option<(Instant, String)>,
}

impl Exchange {
    pub fn new(name: String, plan: PeerPlan, permit: Permit, events: Arc<Queue>) -> Self {
        let state = State { next_event: events.first_within(plan.timeout), ..State::default() };
        let online = metrics::gauge!(ONLINE, "peer" => name.clone());
        let (work, started) = (Notify::new(), Instant::now());
        Self { name, plan, permit, work, events, started, online, state: state.into() }
    }

    /// `None` while a new master has neither heard the peer nor waited out its timeout.
    fn is_online(&self, state: &State) -> Option<bool> {
        if state.heard.unwrap_or(self.started).elapsed() > self.plan.timeout {
            return Some(false);
        }
        state.heard.map(|_| true)
    }

    pub fn read(&self, image: &mut [Sample]) {
        let state = self.state.lock();
        let Some(online) = self.is_online(&state) else { return };
        self.online.set(u8::from(online));
        let reachable = online || state.reached.is_some_and(|at| at.elapsed() <= self.plan.timeout);
        for (indices, on) in [(&self.plan.online, online), (&self.plan.reachable, reachable)] {
            for &index in indices {
                if let Some(sample) = image.get_mut(index) {
                    *sample = Sample::good(Scalar::Bool(on));
                }
            }
        }
        for (place, input) in self.plan.inputs.iter().enumerate() {
            let Some(sample) = image.get_mut(input.index) else { continue };
            *sample = match state.inputs.get(place) {
                Some(Some(fresh)) if online => {
                    let value = input.kind.map_or(fresh.value, |kind| kind.convert(fresh.value));
                    Sample { value, quality: fresh.quality }
                }
                _ => Sample::bad(input.on_loss.unwrap_or(sample.value)),
            };
        }
    }

    pub fn write(&self, image: &[Sample]) {
        let mut state = self.state.lock();
        let outputs =
            || self.plan.outputs.iter().map(|output| output.to_send(*image.get(output.index)?));
        let changed = !outputs().eq(state.outputs.iter().copied());
        if changed {
            state.outputs.clear();
            state.outputs.extend(outputs());
            let holding = state.outputs.contains(&None);
            state.holding_since = holding.then(|| state.holding_since.unwrap_or_else(Instant::now));
        }
        self.drop_late_events(&mut state);
        if changed || state.next_event < self.events.end() {
            self.work.notify_one();
        }
    }

    pub fn faults(&self) -> Option<Vec<Fault>> {
        let state = self.state.lock();
        let mut faults = Vec::new();
        let mut add = |part: &str, text: String| {
            let name = &self.name;
            faults.push(Fault {
                key: format!("peer.{name}{part}"),
                message: format!("peer {name} {text}"),
            });
        };
        if self.is_online(&state)? {
            let inputs = self.plan.inputs.iter().zip(&state.inputs);
            let mut hidden = inputs.filter(|(_, sample)| sample.is_none());
            if let Some((input, _)) = hidden.next() {
                let (signal, more) = (&input.signal, and_more(hidden.count()));
                add(".reads", format!("does not export {signal} for reading{more}"));
            }
            if let Some((&place, why)) = state.refused_outputs.first_key_value() {
                let signal = &self.plan.outputs[place as usize].signal;
                let more = and_more(state.refused_outputs.len() - 1);
                add(".writes", format!("refuses {signal}: {why}{more}"));
            }
        } else {
            add("", format!("is lost: {}", state.last_failure.as_deref().unwrap_or("no answer")));
        }
        let outputs = self.plan.outputs.iter().zip(&state.outputs);
        let mut held = outputs.filter(|(_, sample)| sample.is_none());
        if state.holding_since.is_some_and(|since| since.elapsed() > HOLDING_GRACE)
            && let Some((output, _)) = held.next()
        {
            let (signal, more) = (&output.signal, and_more(held.count()));
            add(".held", format!("is not sent {signal}, whose value is bad{more}"));
        }
        if let Some((at, text)) = &state.event_fault
            && at.elapsed() < EVENT_FAULT_TIME
        {
            add(".events", text.clone());
        }
        Some(faults)
    }

    pub fn stop(&self) {
        self.online.set(0);
    }

    pub fn reached(&self) {
        self.state.lock().reached = Some(Instant::now());
    }

    pub fn opened(&self, first: Update) {
        metrics::counter!(SESSIONS, "peer" => self.name.clone()).increment(1);
        tracing::info!(peer = self.name, "session open");
        let mut state = self.state.lock();
        state.inputs = vec![None; self.plan.inputs.len()];
        state.last_failure = None;
        state.update(first);
    }

    pub fn updated(&self, update: Update) {
        self.state.lock().update(update);
    }

    pub fn failed(&self, why: &str) {
        let why = clipped(why);
        let first = self.state.lock().last_failure.replace(why.clone()).is_none();
        if first {
            tracing::warn!(peer = self.name, "no session: {why}");
        }
    }

    pub fn outputs(&self) -> Vec<Option<Sample>> {
        self.state.lock().outputs.clone()
    }

    pub fn outputs_written(&self, sent: &[(u32, Sample)], refused: Vec<(u32, String)>) {
        let known = refused.into_iter().filter(|(at, _)| (*at as usize) < self.plan.outputs.len());
        let refused: Vec<_> = known.map(|(place, why)| (place, clipped(&why))).collect();
        let mut state = self.state.lock();
        for (place, _) in sent {
            state.refused_outputs.remove(place);
        }
        state.refused_outputs.extend(refused);
    }

    /// The next batch, and what to pass to [`Self::events_written`].
    pub fn unconfirmed_events(&self) -> (Vec<EventWrite>, u64) {
        let mut state = self.state.lock();
        self.drop_late_events(&mut state);
        self.events.take(state.next_event, BATCH_LIMIT_EVENTS)
    }

    pub fn events_written(&self, sent: &[EventWrite], next: u64, refused: Vec<(u32, String)>) {
        let mut state = self.state.lock();
        state.next_event = state.next_event.max(next);
        if let Some((place, why)) = refused.last()
            && let Some(event) = sent.get(*place as usize)
        {
            let text = format!("refused the event write to {}: {}", event.signal, clipped(why));
            self.events_failed(&mut state, refused.len() as u64, text);
        }
    }

    /// A command that could not be delivered in time must not act when the peer comes back.
    fn drop_late_events(&self, state: &mut State) {
        let late = self.events.first_within(self.plan.timeout).saturating_sub(state.next_event);
        if late > 0 {
            state.next_event += late;
            self.events_failed(state, late, "did not confirm an event write in time".into());
        }
    }

    fn events_failed(&self, state: &mut State, count: u64, text: String) {
        metrics::counter!(FAILED_EVENTS, "peer" => self.name.clone()).increment(count);
        state.event_fault = Some((Instant::now(), text));
    }
}

impl State {
    fn update(&mut self, Update(changes): Update) {
        self.heard = Some(Instant::now());
        for (place, sample) in changes {
            if let Some(input) = self.inputs.get_mut(place as usize) {
                *input = Some(finite(sample));
            }
        }
    }
}

fn and_more(count: usize) -> String {
    if count == 0 { String::new() } else { format!(" (and {count} more)") }
}
