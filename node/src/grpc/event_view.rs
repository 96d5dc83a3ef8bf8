//! Events and alarms in their wire form.

use bumpless_proto::v1::{self, Topic, event::Kind};
use bumpless_replication::{Alarm, AlarmChange, Event, EventKind};
use bumpless_signal::{Quality, Reading};

pub(super) fn topic(kind: &EventKind) -> Topic {
    match kind {
        EventKind::Alarm { .. } => Topic::Alarms,
        EventKind::Written { .. }
        | EventKind::Forced { .. }
        | EventKind::Unforced { .. }
        | EventKind::Activated { .. }
        | EventKind::Confirmed { .. } => Topic::Changes,
        EventKind::Takeover { .. } | EventKind::WarmStart | EventKind::Maintenance { .. } => {
            Topic::Cluster
        }
        EventKind::Message(_) => Topic::Messages,
    }
}

pub(super) fn alarm(alarm: Alarm) -> v1::Alarm {
    v1::Alarm {
        key: alarm.key,
        priority: alarm.priority.into(),
        message: alarm.message,
        system: alarm.system,
        active: alarm.active,
        acknowledged: alarm.acknowledged,
        raised_unix_ns: alarm.raised_unix_ns,
        shelved: alarm.shelved_until_ns.is_some(),
        shelved_for_ms: 0,
    }
}

pub(super) fn event(event: &Event) -> v1::Event {
    v1::Event {
        sequence: event.sequence,
        time_unix_ns: event.wall_unix_ns,
        author: event.author.clone(),
        text: text(&event.kind),
        topic: topic(&event.kind).into(),
        kind: Some(kind(event.kind.clone())),
    }
}

fn kind(kind: EventKind) -> Kind {
    let change = |signal, from: Reading, to: Reading| v1::ValueChange {
        signal,
        before: Some(from.into()),
        after: Some(to.into()),
    };
    match kind {
        EventKind::Written { signal, from, to } => Kind::Written(change(signal, from, to)),
        EventKind::Forced { signal, from, to } => Kind::Forced(change(signal, from, to)),
        EventKind::Unforced { signal } => Kind::Unforced(signal),
        EventKind::Activated { revision, project, returns_to } => {
            Kind::Activated(v1::Activation { revision, project, returns_to })
        }
        EventKind::Confirmed { revision } => Kind::Confirmed(revision),
        EventKind::Alarm { change, alarm: state } => Kind::Alarm(v1::AlarmEvent {
            change: alarm_change(change).0.into(),
            alarm: Some(alarm(state)),
        }),
        EventKind::Takeover { node, previous, gap } => Kind::Takeover(v1::Takeover {
            node,
            previous,
            gap_ns: gap.map(|gap| gap.as_nanos() as u64),
        }),
        EventKind::WarmStart => Kind::WarmStart(v1::WarmStart {}),
        EventKind::Maintenance { node, on } => {
            Kind::Maintenance(v1::MaintenanceChange { node, on })
        }
        EventKind::Message(message) => Kind::Message(message),
    }
}

fn alarm_change(change: AlarmChange) -> (v1::AlarmChange, &'static str) {
    match change {
        AlarmChange::Raised => (v1::AlarmChange::Raised, "raised"),
        AlarmChange::Returned => (v1::AlarmChange::Returned, "returned to normal"),
        AlarmChange::Acknowledged => (v1::AlarmChange::Acknowledged, "acknowledged"),
        AlarmChange::Shelved => (v1::AlarmChange::Shelved, "shelved"),
        AlarmChange::Unshelved => (v1::AlarmChange::Unshelved, "unshelved"),
    }
}

fn text(kind: &EventKind) -> String {
    let show = |Reading { value, quality }: &Reading| match quality {
        Quality::Good => value.to_string(),
        _ => format!("{value} ({quality})"),
    };
    match kind {
        EventKind::Written { signal, from, to } => {
            format!("{signal} set from {} to {}", show(from), show(to))
        }
        EventKind::Forced { signal, from, to } => {
            format!("{signal} forced from {} to {}", show(from), show(to))
        }
        EventKind::Unforced { signal } => format!("{signal} released from its force"),
        EventKind::Activated { revision, project, returns_to } => {
            let back = returns_to.map(|earlier| format!(", back to revision {earlier}"));
            format!("{project} runs as revision {revision}{}", back.unwrap_or_default())
        }
        EventKind::Confirmed { revision } => format!("revision {revision} confirmed"),
        EventKind::Alarm { change, alarm } => {
            format!("alarm {} {}: {}", alarm.key, alarm_change(*change).1, alarm.message)
        }
        EventKind::Takeover { node, previous, gap } => {
            let gap = gap.map(|gap| format!(", gap {:.1} ms", gap.as_secs_f64() * 1e3));
            match previous.as_ref().filter(|previous| *previous != node) {
                Some(previous) => {
                    format!("{node} took over from {previous}{}", gap.unwrap_or_default())
                }
                None => format!("{node} became master{}", gap.unwrap_or_default()),
            }
        }
        EventKind::WarmStart => "warm start".into(),
        EventKind::Maintenance { node, on } => {
            format!("{node} {} maintenance", if *on { "entered" } else { "left" })
        }
        EventKind::Message(message) => message.clone(),
    }
}
