//! What users, servers and peers ask for. A refused request changes nothing.

use super::{Machine, State};
use crate::{Action, EventKind, Incapable, Outcome, Refusal, Request, RequestId, journal::Pen};
use bumpless_engine::{AccessError, Engine, Kind};
use bumpless_signal::{Reading, Value};
use std::sync::Arc;

const MAX_RECORDS: usize = 10_000;

impl Machine {
    /// What a recent request was answered.
    pub fn outcome(&self, id: RequestId) -> Option<&Outcome> {
        self.state.outcomes.get(id)
    }

    pub(super) fn answer(&mut self, request: &Request) -> Result<Outcome, Incapable> {
        if let Some(outcome) = self.outcome(request.id) {
            return Ok(outcome.clone());
        }
        let done = match &request.action {
            Action::Activate(activation) => self.activate(activation, request)?,
            _ => self.act(request),
        };
        let outcome = done.map(|()| self.revision());
        self.state.outcomes.remember(request.id, outcome.clone());
        Ok(outcome)
    }

    fn act(&mut self, request: &Request) -> Result<(), Refusal> {
        let State { clock, revisions, journal, alarms, cursors, records, maintenance, .. } =
            &mut self.state;
        let pen = &mut journal.by(&request.author, request.wall_unix_ns);
        let engine = self
            .running
            .as_mut()
            .map(|running| &mut running.engine)
            .ok_or_else(Refusal::no_project);
        match &request.action {
            Action::Write(values) => write(engine?, values, Some(pen))?,
            Action::PeerWrite { values, cursor, term, continuous } => {
                if cursors.get(cursor).is_some_and(|newest| newest > term) {
                    return Err(Refusal::Conflict(
                        "the sender is no longer its cluster's master".into(),
                    ));
                }
                let engine = engine?;
                if *continuous {
                    write(engine, values, None)?;
                } else {
                    write(engine, &fitted(engine, values), Some(pen))?;
                }
            }
            Action::Force { signal, reading } => {
                let engine = engine?;
                let from = engine.force(signal, reading.clone())?;
                let (signal, to) = named_reading(engine, signal)?;
                pen.note(EventKind::Forced { signal, from, to });
            }
            Action::Unforce(one) => {
                let engine = engine?;
                let all = || engine.forces().into_iter().map(|(signal, _)| signal).collect();
                for signal in one.clone().map_or_else(all, |signal| vec![signal]) {
                    engine.unforce(&signal)?;
                    pen.note(EventKind::Unforced { signal });
                }
            }
            Action::Confirm => {
                let nothing =
                    || Refusal::Precondition("no change is waiting to be confirmed".into());
                revisions.probation.take().ok_or_else(nothing)?;
                pen.note(EventKind::Confirmed { revision: revisions.running() });
            }
            Action::Acknowledge(key) => alarms.acknowledge(key.as_deref(), pen)?,
            Action::Shelve { key, time } => alarms.shelve(key, *time, clock.time_ns, pen)?,
            Action::Maintenance { node, on } => {
                if if *on { maintenance.insert(node.clone()) } else { maintenance.remove(node) } {
                    pen.note(EventKind::Maintenance { node: node.clone(), on: *on });
                }
            }
            Action::Record { key, value, note } => {
                match value {
                    Some(_) if records.len() >= MAX_RECORDS && !records.contains_key(key) => {
                        return Err(Refusal::Precondition(format!(
                            "the cluster already holds its limit of {MAX_RECORDS} records"
                        )));
                    }
                    Some(value) => Arc::make_mut(records).insert(key.clone(), value.clone()),
                    None => Arc::make_mut(records).remove(key),
                };
                pen.note(EventKind::Message(note.clone()));
            }
            Action::Note(text) => pen.note(EventKind::Message(text.clone())),
            Action::Activate(_) => {}
        }
        Ok(())
    }
}

fn write(
    engine: &mut Engine,
    values: &[(String, Reading)],
    pen: Option<&mut Pen>,
) -> Result<(), Refusal> {
    if values.len() > 1 {
        values.iter().try_for_each(|(signal, reading)| engine.check_write(signal, reading))?;
    }
    let mut before = Vec::new();
    for (signal, reading) in values {
        match engine.write(signal, reading.clone()) {
            Ok(old) => before.push((signal, old)),
            // Each was fine alone, but not together with the earlier ones.
            Err(error) => {
                before.into_iter().rev().for_each(|(signal, old)| drop(engine.write(signal, old)));
                return Err(error.into());
            }
        }
    }
    let Some(pen) = pen else { return Ok(()) };
    for (signal, from) in before {
        let (signal, to) = named_reading(engine, signal)?;
        // SCADA systems repeat their writes, which would push all else out of the journal.
        if from != to {
            pen.note(EventKind::Written { signal, from, to });
        }
    }
    Ok(())
}

/// A block in another cluster sends reals, since it cannot know the types here.
fn fitted(engine: &Engine, values: &[(String, Reading)]) -> Vec<(String, Reading)> {
    let mut values = values.to_vec();
    for (signal, Reading { value, .. }) in &mut values {
        match (&*value, engine.resolve(signal).map(|id| engine.layout().kind(id))) {
            (Value::Real(real), Ok(Kind::Int)) => *value = Value::Real(real.round()),
            (Value::Real(real), Ok(Kind::Bool)) => *value = Value::Bool(*real != 0.0),
            _ => {}
        }
    }
    values
}

fn named_reading(engine: &Engine, signal: &str) -> Result<(String, Reading), AccessError> {
    let id = engine.resolve(signal)?;
    Ok((engine.layout().name(id), engine.read(id)))
}

impl From<AccessError> for Refusal {
    fn from(error: AccessError) -> Self {
        match error {
            AccessError::Unknown(text) => Self::NotFound(text),
            AccessError::NotWritable(text) => Self::Precondition(text),
            other => Self::Invalid(other.to_string()),
        }
    }
}
