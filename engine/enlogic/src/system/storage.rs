//! The state of the master's disk, and of the history that it keeps there.

use super::{GROUP, report, status, to_ms};
use bumpless_engine::{Block, BlockType, Io, Setup, block};

pub(crate) const BLOCKS: &[BlockType] = &[FlashInfo::TYPE, ArchiveInfo::TYPE];

block! {
    /// Figures of the master's storage («Информация о состоянии FLASH»).
    ///
    /// The disk that holds the node's folder is the one block of storage.
    FlashInfo("enlogic.FLASH_INFO", GROUP) {
        input index: i64 = 0, "Only 0 exists";
        output size: i64, "Size of the disk, in bytes";
        output kind: i64, "Always 0, for flash";
        output state: i64, "0 faulty, 3 in use, 4 full";
        output gapless: i64, "0 if the history has dropped samples, otherwise 1";
        output first_record: i64, "The oldest history, in seconds since 1970";
        output last_record: i64, "The newest history, in seconds since 1970";
        output free_bytes: i64, "Free space on the disk";
        link works: bool;
        link figures[5]: i64;
    }
    .chosen("What stands for a block of flash. A figure that the controller does not have is 0 and bad.")
}

impl Block for FlashInfo {
    fn setup(&self, setup: &mut Setup) {
        setup.status(self.works, "system.disk_ok");
        let names = [
            "system.disk_total_bytes",
            "system.disk_free_bytes",
            "system.history_dropped",
            "system.history_first_unix_s",
            "system.history_last_unix_s",
        ];
        self.figures.iter().zip(names).for_each(|(link, name)| setup.status(link, name));
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        let exists = io.valid(self.index) == Some(0);
        let [size, free, dropped, first, last] =
            std::array::from_fn(|at| status(io, self.figures.at(at)));
        let works = status(io, self.works);
        let state = works.map(|works| match (free, works) {
            (Some(0), _) => 4,
            (_, true) => 3,
            (_, false) => 0,
        });
        for (pin, figure) in [
            (self.size, size),
            (self.kind, works.map(|_| 0)),
            (self.state, state),
            (self.gapless, dropped.map(|count| (count == 0).into())),
            (self.first_record, first),
            (self.last_record, last),
            (self.free_bytes, free),
        ] {
            report(io, pin, figure.filter(|_| exists));
        }
    }
}

block! {
    /// Figures of the master's history («Информация о задаче Архив»).
    ///
    /// The project's history is the one archive. It takes its samples from the scan, so it never
    /// requests anything or fills gaps.
    ArchiveInfo("enlogic.ARCHIVE_INFO", GROUP) {
        input index: i64 = 0, "Only 0 exists";
        input kind: i64 = 0, "0 historical, 1 live; both are the same archive";
        output cycles: i64, "Writes to the disk";
        output errors: i64, "Those that failed";
        output scheduled: i64, "Always 0, for periodic";
        output failed: i64, "1 while it cannot write, otherwise 0";
        output values: i64, "Signals that it records";
        output current_value: i64, "Not known";
        output points_read: i64, "Samples taken";
        output points_written: i64, "Those that were not dropped";
        output state: i64, "Always 0, for idle";
        output cycle_time: i64, "Its newest sample, in seconds since 1970";
        output request_time: i64, "Not known";
        output request_ms: f64, "Not known";
        output save_ms: f64, "How long the last write took";
        link works: bool;
        link write_s: f64;
        link figures[6]: i64;
    }
    .chosen(
        "What stands for an archive task, and milliseconds for the durations. A figure that the \
         controller does not have is 0 and bad."
    )
}

impl Block for ArchiveInfo {
    fn setup(&self, setup: &mut Setup) {
        setup.status(self.works, "system.history_ok");
        setup.status(self.write_s, "system.history_write_s");
        let names = ["writes", "errors", "signals", "samples", "dropped", "last_unix_s"];
        for (link, name) in self.figures.iter().zip(names) {
            setup.status(link, &format!("system.history_{name}"));
        }
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        let exists = io.valid(self.index) == Some(0) && matches!(io.valid(self.kind), Some(0 | 1));
        let [writes, errors, signals, written, dropped, newest] =
            std::array::from_fn(|at| status(io, self.figures.at(at)));
        let works = status(io, self.works);
        for (pin, figure) in [
            (self.cycles, writes),
            (self.errors, errors),
            (self.scheduled, works.map(|_| 0)),
            (self.failed, works.map(|works| (!works).into())),
            (self.values, signals),
            (self.current_value, None),
            (self.points_read, written.zip(dropped).map(|(kept, lost)| kept.saturating_add(lost))),
            (self.points_written, written),
            (self.state, works.map(|_| 0)),
            (self.cycle_time, newest),
            (self.request_time, None),
        ] {
            report(io, pin, figure.filter(|_| exists));
        }
        report(io, self.request_ms, None);
        report(io, self.save_ms, status(io, self.write_s).map(to_ms).filter(|_| exists));
    }
}
