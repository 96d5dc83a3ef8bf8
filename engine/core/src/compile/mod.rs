//! From a project to a layout. Every stage goes on after an error, so that all are reported at once.

mod draft;
mod links;
mod order;
mod place;
mod points;
mod wiring;

pub(crate) use draft::Drafts;

use crate::{Layout, Library, block::Check, guarded};
use bumpless_project::{Diagnostics, Project};
use bumpless_signal::format_duration;
use std::time::Duration;
use wiring::Wiring;

/// Tasks whose periods share no longer a step than this would make the controller spin.
const LEAST_BASE_TICK_NS: u64 = 1_000_000;

pub(crate) fn compile(
    project: &Project,
    library: &Library,
    diagnostics: &mut Diagnostics,
) -> Option<Layout> {
    let period_ns = base_tick_ns(project, diagnostics);
    let mut drafts = Drafts::read(project, library, diagnostics);
    let requests = drafts.set_up(diagnostics);
    let mut wiring = Wiring::new(drafts, diagnostics);
    wiring.connect_blocks();
    wiring.connect_outputs();
    wiring.bind(requests);
    for device in project.section("devices").into_iter().flat_map(|devices| devices.keys()) {
        wiring.points.complete_device(device);
    }
    judge(&mut wiring.drafts, wiring.diagnostics);
    let order = wiring.schedule();
    if wiring.diagnostics.has_errors() {
        return None;
    }
    Some(Layout {
        period_ns,
        standard_offset_s: standard_offset_s(project),
        ..wiring.place(&order)
    })
}

fn base_tick_ns(project: &Project, diagnostics: &mut Diagnostics) -> u64 {
    let (mut base, mut shortest) = (0, u64::MAX);
    for task in &project.tasks {
        let mut rest = task.period.as_nanos() as u64;
        shortest = shortest.min(rest);
        while rest > 0 {
            (base, rest) = (rest, base % rest);
        }
        if base < shortest.min(LEAST_BASE_TICK_NS) {
            let step = format_duration(Duration::from_nanos(base));
            let message = format!(
                "task `{}`: its period and the others have only a step of {step} in common",
                task.name
            );
            diagnostics.error(task.span, message).help("make each a multiple of the shortest");
            break;
        }
    }
    base
}

/// The zone's offset outside summer time, by the rules that it has now.
fn standard_offset_s(project: &Project) -> i32 {
    const JANUARY_2100_S: i64 = 4_102_444_800;
    let offset_s = |day: i64| project.utc_offset_s((JANUARY_2100_S + day * 86_400) * 1_000_000_000);
    offset_s(14).min(offset_s(195))
}

/// Runs each block's `check`.
fn judge(drafts: &mut Drafts, diagnostics: &mut Diagnostics) {
    for draft in drafts.blocks.iter_mut().filter(|draft| !draft.is_broken) {
        let period_ns = drafts.project.tasks[draft.source.task].period.as_nanos() as u64;
        let mut check = Check::new(&draft.slots, &drafts.objects, period_ns, false);
        let finished = guarded(|| (draft.shape.block_type.new_bank)(0).check(&mut check));
        let verdict = check.verdict;
        if let Err(cause) = finished {
            draft.report(None, format!("its settings could not be checked: {cause}"), diagnostics);
        }
        draft.has_rules = verdict.has_rules;
        draft.refuse(&verdict.refusals, diagnostics);
        draft.keep(verdict.kept, &mut drafts.objects);
    }
}
