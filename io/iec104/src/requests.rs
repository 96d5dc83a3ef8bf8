//! What a client may ask for: interrogation, commands, reading, tests and clock synchronisation.

use crate::{
    asdu::{BROADCAST, Request, Type, cause::*},
    events::Events,
    session::Session,
    time::{self, TAG_BYTES},
};
use bumpless_signal::Scalar;
use std::time::Instant;

const INTERROGATION: u8 = 100;
const READ: u8 = 102;
const CLOCK_SYNC: u8 = 103;
const LINK_TEST: u8 = 104;
const TAGGED_LINK_TEST: u8 = 107;
/// With this many reports unsent, further interrogations and reads are refused.
const MOST_REPORTS: usize = 64;

/// A command to carry out, and then to pass to `Session::conclude`.
pub(crate) struct Command {
    pub signal: String,
    pub value: Scalar,
    pub request: Request,
}

#[derive(Clone, Copy)]
pub(crate) struct Now {
    pub instant: Instant,
    pub unix_ms: i64,
}

/// The cause under which a request is turned down.
type Refusal = u8;

impl Session {
    pub fn handle(&mut self, request: Request, events: &Events, now: Now) -> Option<Command> {
        let clock_ms = now.unix_ms + events.offset_ms();
        let kind = Type::all().find(|(_, id, kind)| *id == request.type_id() && kind.is_command);
        let outcome = match kind {
            Some((.., kind)) => self.command(&request, kind, now.instant, clock_ms),
            None => self.system(&request, events, clock_ms).map(|()| None),
        };
        outcome.unwrap_or_else(|refusal| {
            self.answers.push_back(request.mirror(refusal | NEGATIVE));
            None
        })
    }

    pub fn conclude(&mut self, request: &Request, is_durable: bool) {
        let causes: &[u8] =
            if is_durable { &[CONFIRMATION, TERMINATION] } else { &[CONFIRMATION | NEGATIVE] };
        self.answers.extend(causes.iter().map(|cause| request.mirror(*cause)));
    }

    fn system(&mut self, request: &Request, events: &Events, clock_ms: i64) -> Result<(), Refusal> {
        let (type_id, address) = (request.type_id(), request.address());
        let (bytes, cause) = match type_id {
            INTERROGATION if request.cause() == DEACTIVATION => {
                return Err(DEACTIVATION_CONFIRMATION);
            }
            INTERROGATION => (1, ACTIVATION),
            READ => (0, REQUEST),
            CLOCK_SYNC => (TAG_BYTES, ACTIVATION),
            LINK_TEST => (2, ACTIVATION),
            TAGGED_LINK_TEST => (2 + TAG_BYTES, ACTIVATION),
            _ => return Err(UNKNOWN_TYPE),
        };
        if request.cause() != cause {
            return Err(UNKNOWN_CAUSE);
        }
        let to_all = address.common == BROADCAST && matches!(type_id, INTERROGATION | CLOCK_SYNC);
        let stations: Vec<_> = (self.plan.common_addresses.iter().copied())
            .filter(|common| to_all || *common == address.common)
            .collect();
        if stations.is_empty() {
            return Err(UNKNOWN_COMMON_ADDRESS);
        }
        let element = request.element(bytes).ok_or(CONFIRMATION)?;
        let is_known = match type_id {
            READ => self.plan.monitored.iter().any(|point| point.address == address),
            _ => address.object == 0,
        };
        if !is_known {
            return Err(UNKNOWN_OBJECT);
        }
        match type_id {
            INTERROGATION | READ if self.reports.len() >= MOST_REPORTS => return Err(CONFIRMATION),
            INTERROGATION if !(INTERROGATED..=INTERROGATED + 16).contains(&element[0]) => {
                return Err(CONFIRMATION);
            }
            READ => {
                self.report(REQUEST, Some(request.clone()), events, |point| {
                    point.address == address
                });
                return Ok(());
            }
            CLOCK_SYNC => self.compare_clocks(element, clock_ms)?,
            _ => {}
        }
        for common in stations {
            let request = request.addressed_to(common);
            self.answers.push_back(request.mirror(CONFIRMATION));
            if type_id == INTERROGATION {
                let group = element[0] - INTERROGATED;
                self.report(element[0], Some(request), events, |point| {
                    point.address.common == common && (group == 0 || point.group == Some(group))
                });
            }
        }
        Ok(())
    }

    /// The clock is never set: it is the operating system's, and the nodes' clocks must agree.
    fn compare_clocks(&self, tag: &[u8], clock_ms: i64) -> Result<(), Refusal> {
        let theirs = time::decode(tag).filter(|_| self.plan.confirms_clock_sync);
        let ahead_ms = theirs.ok_or(CONFIRMATION)? - clock_ms;
        metrics::gauge!("bumpless_iec104_client_clock_ahead_seconds").set(ahead_ms as f64 / 1e3);
        if u128::from(ahead_ms.unsigned_abs()) > self.plan.clock_tolerance.as_millis() {
            tracing::warn!(ahead_ms, "an IEC 104 client's clock differs from this node's");
        }
        Ok(())
    }

    fn command(
        &mut self,
        request: &Request,
        kind: Type,
        now: Instant,
        clock_ms: i64,
    ) -> Result<Option<Command>, Refusal> {
        // Whatever comes next uses a selection up, so a refused command leaves nothing armed.
        let selection = self.selection.take().filter(|(.., until)| now < *until);
        let address = request.address();
        if !matches!(request.cause(), ACTIVATION | DEACTIVATION) {
            return Err(UNKNOWN_CAUSE);
        }
        if !self.plan.common_addresses.contains(&address.common) {
            return Err(UNKNOWN_COMMON_ADDRESS);
        }
        let point = self.plan.commands.get(&address).filter(|point| point.takes(kind.shape));
        let point = point.ok_or(UNKNOWN_OBJECT)?;
        let selected = selection.filter(|(selected, ..)| *selected == address);
        if request.cause() == DEACTIVATION {
            selected.ok_or(DEACTIVATION_CONFIRMATION)?;
            self.answers.push_back(request.mirror(DEACTIVATION_CONFIRMATION));
            return Ok(None);
        }
        let bytes = kind.shape.command_bytes();
        let element = request.element(bytes + if kind.has_time { TAG_BYTES } else { 0 });
        let (element, tag) = element.ok_or(CONFIRMATION)?.split_at(bytes);
        let (value, selects) = kind.shape.decode(element, point.scale).ok_or(CONFIRMATION)?;
        let is_late = self.plan.command_max_age.filter(|_| kind.has_time).is_some_and(|age| {
            time::decode(tag)
                .is_none_or(|sent| u128::from(sent.abs_diff(clock_ms)) > age.as_millis())
        });
        if is_late || request.is_test() || (selects && self.stale) {
            return Err(CONFIRMATION);
        }
        if selects {
            self.selection = Some((address, value, now + self.plan.select_timeout));
            self.answers.push_back(request.mirror(CONFIRMATION));
            return Ok(None);
        }
        if selected.map_or(point.needs_select, |(_, selected, _)| selected != value) {
            return Err(CONFIRMATION);
        }
        Ok(Some(Command { signal: point.signal.name.clone(), value, request: request.clone() }))
    }
}
