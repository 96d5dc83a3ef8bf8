//! One undisturbed engine that is fed the cluster's log, and the judge of what the devices received.
//!
//! A write names no scan, and a driver may skip a value or repeat it. So an output's writes must be
//! the reference's values in the reference's order, and none may come before the scan that gave it.

use super::{plant::Received, rewrite::Rewritten};
use anyhow::{Context, Result, ensure};
use bumpless_library::library;
use bumpless_modbus::WiredOutput;
use bumpless_replication::{Applied, Machine, Recording};
use std::mem;

pub(super) struct Reference {
    machine: Machine,
    /// By stand-in.
    outputs: Vec<Vec<Track>>,
    /// Writes whose scans the log may not hold yet.
    waiting: Vec<Received>,
    pub compared: u64,
    /// Written while the reference could not know the value.
    pub passed_over: u64,
}

/// The recent values of one output.
struct Track {
    output: WiredOutput,
    /// Each change, with the wall time of its scan. `None` is a value that the reference cannot know.
    values: Vec<(i64, Option<Vec<u16>>)>,
    /// The earliest of them that the next write may carry.
    cursor: usize,
    /// Those before this were written before the last check, and only a stale write may carry them.
    settled: usize,
    newest_connection: u64,
}

impl Reference {
    pub fn new(rewritten: &Rewritten) -> Self {
        let mut outputs = Vec::from_iter(rewritten.devices.iter().map(|_| Vec::new()));
        for output in rewritten.plan.wired_outputs() {
            let (values, cursor, settled, newest_connection) = Default::default();
            let tracks = &mut outputs[rewritten.stand_ins[&output.device]];
            tracks.push(Track { output, values, cursor, settled, newest_connection });
        }
        let machine = Machine::new(library());
        Self { machine, outputs, waiting: Vec::new(), compared: 0, passed_over: 0 }
    }

    pub fn check(&mut self, log: Recording, received: Vec<Received>) -> Result<()> {
        self.follow(log).context("the reference engine cannot follow the log")?;
        self.waiting.extend(received);
        let known_until_ns = self.machine.clock().wall_unix_ns;
        let due = self.waiting.extract_if(.., |received| received.unix_ns <= known_until_ns);
        for received in due {
            for track in &mut self.outputs[received.device] {
                let Some((offset, words)) = track.output.part_of(&received.write) else { continue };
                if track.gave(offset, &words, &received) {
                    self.compared += 1;
                    continue;
                }
                ensure!(
                    track.values.iter().any(|(_, words)| words.is_none()),
                    "the device got {words:04x?} for `{}`, which is not what the reference engine \
                     gave by then: after the last write that agreed, it gave {:04x?}",
                    track.output.name(),
                    Vec::from_iter(
                        track.values[track.cursor..].iter().flat_map(|it| &it.1).take(4)
                    ),
                );
                self.passed_over += 1;
            }
        }
        self.outputs.iter_mut().flatten().for_each(Track::forget_old);
        Ok(())
    }

    fn follow(&mut self, mut log: Recording) -> Result<()> {
        let index = self.machine.index();
        let joins = log.snapshot.is_none() || log.entries.first().is_none_or(|it| it.0 <= index);
        if joins {
            log.snapshot = None;
            log.entries.retain(|(at, _)| *at > index);
        }
        let mut replay = log.replay(library())?;
        if joins {
            mem::swap(&mut replay.machine, &mut self.machine);
        } else {
            // The nodes have dropped entries since the last check, so go on from their snapshot.
            let unix_ns = self.machine.clock().wall_unix_ns;
            self.outputs.iter_mut().flatten().for_each(|track| track.push(unix_ns, None));
            self.note_outputs(&replay.machine);
        }
        while let Some((_, applied)) = replay.step()? {
            if applied == Applied::Scanned {
                self.note_outputs(&replay.machine);
            }
        }
        self.machine = replay.machine;
        Ok(())
    }

    fn note_outputs(&mut self, machine: &Machine) {
        let Some(engine) = machine.engine() else { return };
        for track in self.outputs.iter_mut().flatten() {
            let words = track.output.words_for(engine.output(track.output.index));
            // Held bits go out with their neighbours, as whatever the device had.
            if words.is_some() || track.output.shares_register() {
                track.push(machine.clock().wall_unix_ns, words);
            }
        }
    }
}

impl Track {
    fn push(&mut self, unix_ns: i64, words: Option<Vec<u16>>) {
        if self.values.last().is_none_or(|(_, last)| *last != words) {
            self.values.push((unix_ns, words));
        }
    }

    fn gave(&mut self, offset: usize, part: &[u16], received: &Received) -> bool {
        let is_stale = received.write.connection < self.newest_connection;
        let from = if is_stale { 0 } else { self.cursor };
        let found = self.values[from..]
            .iter()
            .take_while(|(unix_ns, _)| *unix_ns <= received.unix_ns)
            .position(|(_, words)| words.as_ref().is_some_and(|it| it[offset..].starts_with(part)));
        if !is_stale {
            self.newest_connection = received.write.connection;
            self.cursor += found.unwrap_or(0);
        }
        found.is_some()
    }

    fn forget_old(&mut self) {
        self.values.drain(..self.settled);
        self.cursor -= self.settled;
        self.settled = self.cursor;
    }
}

#[cfg(test)]
mod tests;
