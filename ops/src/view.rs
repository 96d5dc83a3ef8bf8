//! How the cluster's answers read, as JSON and as text.

use bumpless_proto::v1::{self, event::Kind};
use bumpless_signal::{Value, format_duration};
use jiff::Timestamp;
use serde_json::{Value as Json, json};
use std::time::Duration;

/// UTC to the millisecond, such as `2026-03-01T12:00:00.250Z`.
pub(crate) fn time(unix_ns: i64) -> String {
    let instant = Timestamp::from_millisecond(unix_ns.div_euclid(1_000_000));
    format!("{:.3}", instant.unwrap_or(Timestamp::UNIX_EPOCH))
}

/// A countdown, rounded up to whole seconds, or past two minutes to whole minutes.
pub(crate) fn remaining(time_ms: u64) -> String {
    let step_ms = if time_ms > 120_000 { 60_000 } else { 1000 };
    format_duration(Duration::from_millis(time_ms.div_ceil(step_ms).saturating_mul(step_ms)))
}

/// The last word of a protobuf enum's name: `NODE_ROLE_MASTER` is `master`.
pub(crate) fn word(name: &str) -> String {
    name.rsplit('_').next().unwrap_or(name).to_lowercase()
}

fn plain(value: &Option<v1::Value>) -> Option<Value> {
    value.clone()?.try_into().ok()
}

pub(crate) fn value_text(value: &Option<v1::Value>) -> String {
    plain(value).map_or_else(|| "?".into(), |value| value.to_string())
}

pub(crate) fn value_json(value: &Option<v1::Value>) -> Json {
    plain(value).map_or(Json::Null, plain_json)
}

/// A duration is a number of seconds.
pub(crate) fn plain_json(value: Value) -> Json {
    match value {
        Value::Bool(on) => on.into(),
        Value::Int(whole) => whole.into(),
        Value::Real(real) => real.into(),
        Value::Duration(time) => time.as_secs_f64().into(),
        Value::Text(text) => text.into(),
        Value::List(items) => items.into_iter().map(plain_json).collect(),
        Value::Table(fields) => {
            fields.into_iter().map(|(key, value)| (key, plain_json(value))).collect()
        }
    }
}

/// `good`, or `good, forced`.
pub(crate) fn condition(signal: &v1::Signal) -> String {
    word(signal.quality().as_str_name()) + if signal.forced { ", forced" } else { "" }
}

/// `{"lic.sp": {"value": 50.0, "quality": "good"}}`, with `"forced": true` where it is so.
pub(crate) fn signals(signals: &[v1::Signal]) -> Json {
    let entry = |signal: &v1::Signal| {
        let quality = word(signal.quality().as_str_name());
        let mut json = json!({ "value": value_json(&signal.value), "quality": quality });
        if signal.forced {
            json["forced"] = true.into();
        }
        (signal.name.clone(), json)
    };
    signals.iter().map(entry).collect()
}

pub(crate) fn alarm(alarm: &v1::Alarm) -> Json {
    json!({
        "key": alarm.key,
        "priority": alarm.priority,
        "message": alarm.message,
        "system": alarm.system,
        "active": alarm.active,
        "acknowledged": alarm.acknowledged,
        "shelved": alarm.shelved,
        "raised": time(alarm.raised_unix_ns),
    })
}

pub(crate) fn probation(probation: Option<v1::Probation>) -> Json {
    probation.map_or(Json::Null, |v1::Probation { reverts_to, remaining_ms }| {
        json!({ "reverts_to": reverts_to, "remaining_ms": remaining_ms })
    })
}

pub(crate) fn probation_text(probation: v1::Probation) -> String {
    let (revision, left) = (probation.reverts_to, remaining(probation.remaining_ms));
    format!("Revision {revision} comes back in {left}, unless you run `bumpless confirm`.")
}

pub(crate) fn event(event: &v1::Event) -> Json {
    let change = |change: &v1::ValueChange| {
        let value = |side: &Option<v1::Reading>| side.as_ref().map(|side| value_json(&side.value));
        json!({ "signal": change.signal, "from": value(&change.before), "to": value(&change.after) })
    };
    let (kind, details) = match &event.kind {
        Some(Kind::Written(written)) => ("written", change(written)),
        Some(Kind::Forced(forced)) => ("forced", change(forced)),
        Some(Kind::Unforced(signal)) => ("unforced", json!({ "signal": signal })),
        Some(Kind::Activated(v1::Activation { revision, project, returns_to })) => (
            "activated",
            json!({ "revision": revision, "project": project, "returns_to": returns_to }),
        ),
        Some(Kind::Confirmed(revision)) => ("confirmed", json!({ "revision": revision })),
        Some(Kind::Alarm(inner)) => {
            let change = word(inner.change().as_str_name());
            ("alarm", json!({ "change": change, "alarm": inner.alarm.as_ref().map(alarm) }))
        }
        Some(Kind::Takeover(v1::Takeover { node, previous, gap_ns })) => (
            "takeover",
            json!({ "node": node, "previous": previous, "gap_ms": gap_ns.map(milliseconds) }),
        ),
        Some(Kind::WarmStart(_)) => ("warm_start", json!({})),
        Some(Kind::Maintenance(v1::MaintenanceChange { node, on })) => {
            ("maintenance", json!({ "node": node, "on": on }))
        }
        // An event of a newer release still has its text.
        Some(Kind::Message(_)) | None => ("message", json!({})),
    };
    let mut json = json!({
        "sequence": event.sequence,
        "time": time(event.time_unix_ns),
        "author": event.author,
        "kind": kind,
        "text": event.text,
    });
    if let (Json::Object(fields), Json::Object(details)) = (&mut json, details) {
        fields.extend(details);
    }
    json
}

pub(crate) fn milliseconds(time_ns: u64) -> f64 {
    time_ns as f64 / 1e6
}

pub(crate) fn status(status: &v1::GetStatusResponse) -> Json {
    let link = |link: &v1::LinkStatus| json!({ "address": link.address, "fault": link.fault, "round_trip_us": link.round_trip_us });
    let node = |node: &v1::NodeStatus| {
        json!({
            "name": node.name,
            "role": word(node.role().as_str_name()),
            "reason": Some(&node.reason).filter(|reason| !reason.is_empty()),
            "id": node.id,
            "addresses": node.addresses,
            "maintenance": node.maintenance,
            "lag_entries": node.lag_entries,
            "scan_time_us": node.scan_time_us,
            "longest_scan_us": node.longest_scan_us,
            "overruns": node.overruns,
            "state_hash": node.state_hash.map(|hash| format!("{hash:016x}")),
            "links": node.links.iter().map(link).collect::<Json>(),
            "version": Some(&node.version).filter(|version| !version.is_empty()),
        })
    };
    let project = |project: &v1::ProjectStatus| {
        json!({
            "name": project.name,
            "revision": project.revision,
            "scan": project.scan,
            "period_ms": milliseconds(project.period_ns),
            "probation": probation(project.probation),
        })
    };
    let arbiter = |v1::Arbiter { address, unit, register }: &v1::Arbiter| json!({ "address": address, "unit": unit, "register": format!("holding:{register}") });
    let failover = |failover: &v1::Failover| {
        json!({
            "time": time(failover.time_unix_ns),
            "from": failover.from,
            "to": failover.to,
            "gap_ms": failover.gap_ns.map(milliseconds),
        })
    };
    json!({
        "master": status.master,
        "redundant": status.redundant,
        "problems": status.problems,
        "warnings": status.warnings,
        "nodes": status.nodes.iter().map(node).collect::<Json>(),
        "project": status.project.as_ref().map(project),
        "forces": signals(&status.forces),
        "alarms": { "active": status.active_alarms, "unacknowledged": status.unacknowledged_alarms },
        "failovers": status.failovers.iter().map(failover).collect::<Json>(),
        "arbiter": status.arbiter.as_ref().map(arbiter),
        "cluster": status.cluster_id,
        "answered_by": status.answered_by,
    })
}
