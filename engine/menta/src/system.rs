//! What the controller knows about itself.

use bumpless_engine::prelude::*;

const GROUP: &str = "System";
pub(crate) const BLOCKS: &[BlockType] = &[Errors::TYPE, Restart::TYPE, CycleTime::TYPE];

/// The bits of `menta.ERR`. A block with something to report keeps them in its `status` pin.
pub(crate) mod status {
    pub const WARM_START: i64 = 1;
    pub const INTEGER_LIMITED: i64 = 2;
    pub const PULSES_LOST: i64 = 4;
    pub const RUN_TIME_FULL: i64 = 8;
    pub const OVERRUN: i64 = 16;
    pub const HAND: i64 = 32;
    pub const NETWORK_LOST: i64 = 512;
    pub const ALARM_URGENT: i64 = 1024;
    pub const MODULE_LOST: i64 = 2048;
    pub const FORCED: i64 = 4096;
    pub const ALARM_UNACKNOWLEDGED: i64 = 8192;
    pub const ALARM_ACTIVE: i64 = 16384;

    pub fn when(condition: bool, bit: i64) -> i64 {
        if condition { bit } else { 0 }
    }

    pub fn lost(is_remote: bool) -> i64 {
        if is_remote { NETWORK_LOST } else { MODULE_LOST }
    }
}

const REPORTERS: [&str; 10] = ["AI", "DI", "CNT", "AO", "DO", "DOPU", "RT", "ALARM", "XPI", "AA"];

const ALARM_COUNTS: [(&str, i64); 3] = [
    ("system.alarms_priority_1", status::ALARM_URGENT),
    ("system.alarms_unacknowledged", status::ALARM_UNACKNOWLEDGED),
    ("system.alarms_active", status::ALARM_ACTIVE),
];

block! {
    /// The system status word: 0 when all is well, and otherwise the sum of these.
    ///
    /// | Value | Condition |
    /// | --- | --- |
    /// | 1 | the first scan after a warm start |
    /// | 2 | an `XPI` or `AA` had to limit its result |
    /// | 4 | a `CNT` lost pulses |
    /// | 8 | an `RT` stands at 32767 |
    /// | 16 | a scan overran, or was missed |
    /// | 32 | `hand` is true |
    /// | 512 | an `AI` or `DI` bound to the network has a bad input |
    /// | 1024 | the alarm list holds one of priority 1 |
    /// | 2048 | a device is offline, a physical input is bad, or an output's `online` is false |
    /// | 4096 | a signal is forced |
    /// | 8192 | an alarm is not acknowledged |
    /// | 16384 | an alarm has not returned |
    ///
    /// A simulation has no alarm list. There the `ALARM` blocks count, and none is ever acknowledged.
    Errors("menta.ERR", GROUP) {
        input hand: bool, "A hand switch on an I/O module is out of automatic.";
        output out: i64, "The word. Always good.";
        link alarms[3]: i64;
        link overruns: i64;
        state next: i64;
        derived watched: Watched;
    }
    .chosen(
        "All but 1 show the end of the scan before, and do not latch. Modules report no hand switches \
         here, so that bit has an input. There is no modem, so 256 is never set."
    )
    .example("[blocks.hours]\ntype = \"menta.RT\"\n[blocks.frost]\ntype = \"menta.ALARM\"")
}

struct Watched {
    blocks: Vec<Input<i64>>,
    devices: Vec<Input<bool>>,
}

/// The state is the count of overruns last seen.
impl Block<Option<i64>> for Errors {
    const LATE: bool = true;

    fn setup(&self, setup: &mut Setup) {
        for (link, (name, _)) in self.alarms.iter().zip(ALARM_COUNTS) {
            setup.status(link, name);
        }
        setup.status(self.overruns, "system.overruns");
        let mut watched = Watched { blocks: Vec::new(), devices: Vec::new() };
        for reporter in REPORTERS {
            for name in setup.blocks_of(&format!("menta.{reporter}")) {
                let link = setup.add_link();
                setup.read(link, &format!("{name}.status"));
                watched.blocks.push(link);
            }
        }
        for name in setup.project().section("devices").into_iter().flat_map(|table| table.keys()) {
            let link = setup.add_link();
            setup.status(link, &format!("{name}.online"));
            watched.devices.push(link);
        }
        setup.keep(self.watched, watched);
    }

    fn scan(&self, io: &mut Io, _: &mut Option<i64>) {
        io.set(self.out, io.peek(self.next) | status::when(io.warm_start(), status::WARM_START));
    }

    fn latch(&self, io: &mut Io, last_overruns: &mut Option<i64>) {
        let Some(Watched { blocks, devices }) = io.get(self.watched) else { return };
        let mut word = blocks.iter().fold(0, |word, link| word | io.peek(*link));
        for (link, (_, bit)) in self.alarms.iter().zip(ALARM_COUNTS) {
            if let Some(count) = io.valid(link) {
                word = word & !bit | status::when(count > 0, bit);
            }
        }
        let overruns = io.valid(self.overruns);
        let before = std::mem::replace(last_overruns, overruns);
        let overran = (before.is_some() && overruns > before) || io.dt() > io.period();
        let is_offline = devices.iter().any(|online| io.valid(*online) == Some(false));
        word |= status::when(overran, status::OVERRUN)
            | status::when(io.peek(self.hand), status::HAND)
            | status::when(is_offline, status::MODULE_LOST)
            | status::when(io.forces() > 0, status::FORCED);
        io.set_good(self.next, word);
    }
}

block! {
    /// True in the first scan after a warm start.
    ///
    /// Through the off delay of a `menta.DELAY`, it staggers the restart of plant.
    Restart("menta.RST", GROUP) {
        output out: bool, "Power has just come back.";
    }
    .chosen(
        "A cold start, an online change and a failover do not raise it. Every block keeps its state \
         through a warm start, as if marked Backup."
    )
}

impl Block for Restart {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.out, io.warm_start());
    }
}

block! {
    /// The cycle time.
    CycleTime("menta.TCYC", GROUP) {
        output out: f64, "The task's period in seconds, as configured.";
    }
}

impl Block for CycleTime {
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.out, io.period().as_secs_f64());
    }
}
