//! What the page reads. `page/types.d.ts` describes the answers.

use super::{Backend, refusal::Refusal};
use crate::view;
use bumpless_client::Client;
use bumpless_proto::v1::{self, cluster_service_client::ClusterServiceClient};
use serde::Deserialize;
use serde_json::{Value as Json, json};

type Answer = Result<Json, Refusal>;

const NS_PER_MS: i64 = 1_000_000;

pub(super) async fn status(backend: &Backend) -> Answer {
    let client = &backend.reader;
    let asked = client.call(|channel| {
        let mut service = ClusterServiceClient::new(channel);
        Box::pin(async move { service.get_status(v1::GetStatusRequest {}).await })
    });
    let mut status = asked.await?;
    // A search dials every node, so it is made only when the one in use is not master.
    if status.master.as_ref() != Some(&status.answered_by) {
        status = client.status().await?;
    }
    let caller = status.caller.clone().unwrap_or_default();
    let mut json = view::status(&status);
    json["caller"] =
        json!({ "name": caller.name, "role": view::word(caller.role().as_str_name()) });
    json["demo"] = match backend.node_orders.get() {
        Some(_) => "open".into(),
        None => backend.is_demo.then_some("showing").into(),
    };
    Ok(json)
}

pub(super) async fn strategy(client: &Client) -> Answer {
    let strategy = client.describe(v1::DescribeRequest {}).await?;
    let block = |block: &v1::Block| {
        json!({
            "name": block.name,
            "type": block.r#type,
            "task": block.task,
            "description": block.description,
            "pins": block.pins.iter().map(pin).collect::<Json>(),
        })
    };
    let point = |point: &v1::Point| {
        json!({
            "name": point.name,
            "type": point.r#type,
            "source": point.source,
            "via": point.via,
            "unit": point.unit,
            "description": point.description,
        })
    };
    let period = |task: &v1::Task| (task.name.clone(), view::milliseconds(task.period_ns));
    // Not `json!`, which would copy every block once more.
    let fields: [(&str, Json); 6] = [
        ("revision", strategy.revision.into()),
        ("periods_ms", strategy.tasks.iter().map(period).collect()),
        ("blocks", strategy.blocks.iter().map(block).collect()),
        ("inputs", strategy.inputs.iter().map(point).collect()),
        ("outputs", strategy.outputs.iter().map(point).collect()),
        ("devices", strategy.devices.into()),
    ];
    Ok(fields.into_iter().collect())
}

/// There are tens of thousands of these, so what is usual is left out.
fn pin(pin: &v1::Pin) -> Json {
    let mut json = json!({ "name": pin.name, "type": pin.r#type });
    let details = [
        ("output", pin.output.then_some(Json::Bool(true))),
        ("writable", pin.writable.then_some(Json::Bool(true))),
        ("parameter", pin.parameter.then_some(Json::Bool(true))),
        ("source", pin.source.clone().map(Json::from)),
        ("choices", (!pin.choices.is_empty()).then(|| pin.choices.clone().into())),
        ("min", pin.min.map(Json::from)),
        ("max", pin.max.map(Json::from)),
        ("configured", pin.writable.then(|| view::value_json(&pin.configured))),
    ];
    for (key, detail) in details {
        if let Some(detail) = detail {
            json[key] = detail;
        }
    }
    json
}

#[derive(Deserialize)]
pub(super) struct Values {
    names: Vec<String>,
}

pub(super) async fn values(client: &Client, Values { names }: Values) -> Answer {
    let answer = client.get(v1::GetRequest { names }).await?;
    Ok(json!({
        "signals": view::signals(&answer.signals),
        "scan": answer.scan,
        "time_ms": answer.time_unix_ns / NS_PER_MS,
        "stale": answer.stale,
    }))
}

pub(super) async fn alarms(client: &Client) -> Answer {
    let answer = client.list_alarms(v1::ListAlarmsRequest {}).await?;
    let alarm = |alarm: &v1::Alarm| {
        let mut json = view::alarm(alarm);
        json["shelved_for_ms"] = alarm.shelved_for_ms.into();
        json
    };
    let alarms: Json = answer.alarms.iter().map(alarm).collect();
    Ok(json!({ "alarms": alarms, "sequence": answer.sequence, "stale": answer.stale }))
}

#[derive(Deserialize)]
pub(super) struct Journal {
    after: u64,
}

pub(super) async fn journal(client: &Client, Journal { after }: Journal) -> Answer {
    // From 0 the page wants all that is kept, however far back that reaches.
    let after_sequence = Some(after).filter(|after| *after > 0);
    let request = v1::ReadJournalRequest { after_sequence, limit: u32::MAX, topics: Vec::new() };
    Ok(client.read_journal(request).await?.events.iter().map(view::event).collect())
}

pub(super) async fn archived(client: &Client) -> Answer {
    Ok(client.list_archived(v1::ListArchivedRequest {}).await?.names.into())
}

#[derive(Deserialize)]
pub(super) struct History {
    names: Vec<String>,
    from_ms: i64,
    to_ms: i64,
    max_points: u32,
}

pub(super) async fn history(client: &Client, query: History) -> Answer {
    let request = v1::QueryHistoryRequest {
        names: query.names,
        from_unix_ns: query.from_ms.saturating_mul(NS_PER_MS),
        to_unix_ns: query.to_ms.saturating_mul(NS_PER_MS),
        max_points: query.max_points,
    };
    let series = |series: &v1::Series| {
        let samples = series.time_unix_ns.iter().zip(&series.values).zip(series.qualities());
        let samples = samples.map(|((time_ns, value), quality)| {
            json!([time_ns / NS_PER_MS, value, view::word(quality.as_str_name())])
        });
        (series.name.clone(), samples.collect::<Json>())
    };
    Ok(client.query_history(request).await?.series.iter().map(series).collect())
}
