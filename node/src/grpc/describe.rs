//! The running strategy, for tools to draw.

use bumpless_engine::{BlockView, Kind, Layout, PinView, Role};
use bumpless_project::{Point, Project, Task};
use bumpless_proto::v1;

pub(super) fn strategy(revision: u64, project: &Project, layout: &Layout) -> v1::DescribeResponse {
    let task = |task: &Task| v1::Task {
        name: task.name.clone(),
        period_ns: task.period.as_nanos() as u64,
    };
    let devices = project.section("devices").into_iter().flat_map(|devices| devices.iter());
    v1::DescribeResponse {
        revision,
        project: project.name.clone(),
        description: project.description.clone(),
        tasks: project.tasks.iter().map(task).collect(),
        blocks: layout.blocks().map(block).collect(),
        inputs: project.inputs.iter().map(|input| point(input, layout)).collect(),
        outputs: project.outputs.iter().map(|output| point(output, layout)).collect(),
        devices: devices.map(|device| device.key.to_string()).collect(),
    }
}

fn block(block: BlockView) -> v1::Block {
    v1::Block {
        name: block.name.to_owned(),
        r#type: block.block_type.name.to_owned(),
        task: block.task.to_owned(),
        description: block.description.to_owned(),
        pins: block.pins.into_iter().map(pin).collect(),
    }
}

fn pin(PinView { info, wire, configured, is_writable, .. }: PinView) -> v1::Pin {
    let words = if let Kind::Enum(words) = info.kind { words } else { &[] };
    v1::Pin {
        name: info.name.clone(),
        r#type: info.kind.word().to_owned(),
        output: info.role == Role::Output,
        parameter: matches!(info.role, Role::Parameter | Role::Live),
        source: wire,
        writable: is_writable,
        choices: words.iter().map(|word| (*word).to_owned()).collect(),
        min: info.range.min,
        max: info.range.max,
        configured: Some(configured.into()),
    }
}

fn point(point: &Point, layout: &Layout) -> v1::Point {
    let from = point.from.as_ref().and_then(|from| from.as_str());
    v1::Point {
        name: point.name.clone(),
        r#type: format!("{:?}", point.kind).to_lowercase(),
        source: from.and_then(|name| layout.find(name)).map(|id| layout.name(id)),
        via: point.device.as_ref().or(point.peer.as_ref()).cloned().unwrap_or_default(),
        unit: point.units.clone(),
        description: point.description.clone(),
    }
}
