//! Online change: the switch from one project to the next, between two scans.

use super::{Machine, State, scan::fault_key};
use crate::{
    Action, Activation, Compiled, Entry, EventKind, Incapable, Probation, Refusal, Request,
    Revision, Upload, UploadId,
};
use bumpless_engine::Engine;
use bumpless_signal::Reading;
use std::{collections::BTreeSet, sync::Arc};

impl Machine {
    /// The upload that applying `entry` would switch to. A caller that must not wait compiles it
    /// elsewhere and calls [`Self::provide`] first.
    pub fn activates(&self, entry: &Entry) -> Option<&Upload> {
        match entry {
            Entry::Request(Request { id, action: Action::Activate(activation), .. })
                if self.outcome(*id).is_none() =>
            {
                self.admit(activation).ok()
            }
            _ => None,
        }
    }

    pub fn provide(&mut self, id: UploadId, compiled: Compiled) {
        self.provided = Some((id, compiled));
    }

    /// The project that the last activation replaced, for the caller to free elsewhere.
    pub fn take_retired(&mut self) -> Option<Compiled> {
        self.retired.take()
    }

    /// Why this activation would be refused, whatever its upload.
    pub fn check_activation(&self, activation: &Activation) -> Result<(), Refusal> {
        let (running, probation) = (self.revision(), self.probation());
        let precondition = |text: String| Err(Refusal::Precondition(text));
        if activation.base_revision != running {
            let by =
                self.revisions().next_back().map(|last| format!(", applied by {}", last.author));
            return Err(Refusal::Conflict(format!(
                "another change came first: revision {running} runs now{}, and this one was based on revision {}",
                by.unwrap_or_default(),
                activation.base_revision
            )));
        }
        match probation {
            None if activation.only_on_probation => {
                precondition(format!("revision {running} has been confirmed"))
            }
            Some(_) if activation.returns_to.is_none() => precondition(format!(
                "revision {running} is waiting to be confirmed: `bumpless confirm` keeps it, and `bumpless rollback` undoes it"
            )),
            _ if activation.confirm_within.is_some() && running == 0 => precondition(
                "there is no earlier project to revert to, so there is nothing to confirm".into(),
            ),
            _ => Ok(()),
        }
    }

    fn admit(&self, activation: &Activation) -> Result<&Upload, Refusal> {
        self.check_activation(activation)?;
        self.upload(activation.upload).ok_or_else(Refusal::upload_displaced)
    }

    pub(super) fn activate(
        &mut self,
        activation: &Activation,
        request: &Request,
    ) -> Result<Result<(), Refusal>, Incapable> {
        let provided = self.provided.take().filter(|(id, _)| *id == activation.upload);
        let mut next = match (self.admit(activation), provided) {
            (Err(refusal), _) => return Ok(Err(refusal)),
            (Ok(_), Some((_, compiled))) => compiled,
            (Ok(upload), None) => upload.compile(&self.library).map_err(Incapable::Project)?,
        };
        let State { clock, revisions, uploads, journal, alarms, .. } = &mut self.state;
        uploads.remove(activation.upload);
        if let (Some(old), Some(replaced)) = (&mut self.running, revisions.kept.back_mut()) {
            replaced.last_tuned = tuned(&old.engine).collect();
            if !next.has_own_state {
                next.engine.adopt(&mut old.engine);
            }
        }
        if let Some(earlier) = activation.returns_to.and_then(|number| revisions.get(number)) {
            retune(&mut next.engine, &earlier.last_tuned);
        }
        clock.restored |= next.has_own_state;

        let previous = revisions.running();
        let (number, project, returns_to) =
            (previous + 1, next.program.project.name.clone(), activation.returns_to);
        revisions.probation = activation.confirm_within.map(|time| Probation {
            reverts_to: previous,
            deadline_ns: clock
                .time_ns
                .saturating_add(u64::try_from(time.as_nanos()).unwrap_or(u64::MAX)),
        });
        revisions.push(Revision {
            number,
            project: project.clone(),
            author: request.author.clone(),
            wall_unix_ns: request.wall_unix_ns,
            returns_to,
            bundle: next.program.bundle.clone(),
            last_tuned: Arc::default(),
        });
        let pen = &mut journal.by(&request.author, request.wall_unix_ns);
        pen.note(EventKind::Activated { revision: number, project, returns_to });
        let old = self.running.as_ref().map(|old| &old.engine);
        alarms
            .return_where(|alarm| !alarm.system && is_orphaned(&alarm.key, old, &next.engine), pen);
        self.retired = self.running.replace(next);
        Ok(Ok(()))
    }
}

fn tuned(engine: &Engine) -> impl Iterator<Item = (String, Reading)> {
    engine
        .tuned()
        .into_iter()
        .map(|one| (format!("{}.{}", one.block, one.pin), Reading::good(one.value)))
}

/// Brings back the tuned values that the undone change overwrote. Newer tuning stays.
fn retune(engine: &mut Engine, earlier: &[(String, Reading)]) {
    let newer: BTreeSet<_> = tuned(engine).map(|(signal, _)| signal).collect();
    for (signal, reading) in earlier.iter().filter(|(signal, _)| !newer.contains(signal)) {
        // One that no longer suits the block's other values keeps the file's.
        let _ = engine.write(signal, reading.clone());
    }
}

/// Whether no block of the new project will ever return this alarm to normal.
fn is_orphaned(key: &str, old: Option<&Engine>, new: &Engine) -> bool {
    let type_of = |engine: &Engine, name: &str| {
        engine.layout().block(name).map(|block| block.block_type.name)
    };
    let parent = key.rsplit_once('.').map(|(block, _)| block);
    let owner = [Some(key), parent].into_iter().flatten().find(|name| type_of(new, name).is_some());
    owner.is_none_or(|block| {
        old.and_then(|old| type_of(old, block)) != type_of(new, block)
            || (key == fault_key(block) && !new.faulted().any(|name| name == block))
    })
}
