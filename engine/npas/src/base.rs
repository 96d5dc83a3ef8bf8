//! The base functions: facts about the controller, messages, warm-up and small conversions.

use bumpless_engine::prelude::*;
use bumpless_kernels::{calendar::DateTime, logic::Edge, time::scans_ceil};

const GROUP: &str = "Base functions";

pub(crate) const BLOCKS: &[BlockType] = &[
    InstanceName::TYPE,
    ScanPeriod::TYPE,
    LocalTime::TYPE,
    Message::TYPE,
    Message::TYPE
        .alias(
            "npas.PAS_MSG_USRALM",
            GROUP,
            "User alarm message.\n\n\
            A rising edge puts an alarm in the list, where it stays until it is acknowledged.",
        )
        .defaults(&[("kind", "notice")]),
    Message::TYPE
        .alias(
            "npas.PAS_MSG_USREVT",
            GROUP,
            "User event message.\n\nA rising edge writes a line in the journal.",
        )
        .defaults(&[("kind", "event")])
        .chosen(modelled!()),
    WarmUpLength::TYPE,
    WarmUpCountdown::TYPE,
    WarmUpTest::TYPE,
    UnitToBytes::TYPE,
    BytesToUnit::TYPE,
    WordOperation::TYPE,
];

block! {
    /// The block's own name.
    InstanceName("npas.PAS_GET_POUINSTN", GROUP) {
        output out: String, "Its name in the project.";
        derived name: String;
    }
    .chosen(modelled!())
}

impl Block for InstanceName {
    fn setup(&self, setup: &mut Setup) {
        setup.keep(self.name, setup.name().to_owned());
    }

    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set_text(self.out, io.peek(self.name).map_or("", String::as_str));
    }
}

block! {
    /// The scan period.
    ScanPeriod("npas.PAS_GET_TASKSCAN", GROUP) {
        output out: f64, "The configured period of the block's task, in seconds.";
    }
    .chosen(modelled!())
}

impl Block for ScanPeriod {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.out, io.period().as_secs_f64());
    }
}

block! {
    /// The date and time of this scan, in the project's zone.
    LocalTime("npas.PAS_GETTIME", GROUP) {
        output year: i64, "The year, in full.";
        output month: i64, "The month, from 1.";
        output day: i64, "The day of the month.";
        output hour: i64, "The hour, from 0 to 23.";
        output minute: i64, "The minute.";
        output second: i64, "The second.";
        output milli: i64, "The millisecond.";
    }
    .chosen(modelled!())
}

impl Block for LocalTime {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let now = DateTime::from_local_ns(io.local_ns());
        io.set(self.year, now.date.year);
        io.set(self.month, now.date.month);
        io.set(self.day, now.date.day);
        io.set(self.hour, now.hour);
        io.set(self.minute, now.minute);
        io.set(self.second, now.second);
        io.set(self.milli, io.local_ns().div_euclid(1_000_000).rem_euclid(1000));
    }
}

const ALARM_PRIORITY: u8 = 2;

words! {
    Kind { Process = "process", Notice = "notice", Event = "event" }
}

block! {
    /// User process alarm.
    ///
    /// A rising edge raises an alarm named after the block, and a falling edge returns it to normal.
    Message("npas.PAS_MSG_UPRCALM", GROUP) {
        input in_: bool, "The condition. Bad counts as unchanged.";
        param text: String [..=1000], "The message.";
        param kind: Kind;
        output sent: bool, "True in a scan that sends a message.";
        output count: i64, "How many it has sent.";
    }
    .hide(&["kind"])
    .chosen(modelled!("The alarm has priority 2."))
    .example("text = \"Check the filter\"")
}

impl Block<Edge> for Message {
    #[inline]
    fn scan(&self, io: &mut Io, edge: &mut Edge) {
        let (on, kind, text) = (io.get(self.in_), io.get(self.kind), io.get(self.text));
        let sends = !io.is_bad(self.in_) && edge.either(on, true, kind == Kind::Process);
        match kind {
            _ if !sends => {}
            Kind::Process => io.alarm("", on, ALARM_PRIORITY, text),
            // Nothing stands behind it, so only the acknowledgement is left to wait for.
            Kind::Notice => {
                io.alarm("", true, ALARM_PRIORITY, text);
                io.alarm("", false, ALARM_PRIORITY, text);
            }
            Kind::Event => io.journal(text),
        }
        io.set(self.sent, sends);
        io.set(self.count, io.peek(self.count).saturating_add(sends.into()));
    }
}

const WIRED_WARM_UP: &str = modelled!(
    "The vendor's three wind-up functions share a hidden counter. Here `npas.PAS_WUP_CT_INIT` is \
    wired to `npas.PAS_START_ACT`, and that to `npas.PAS_WUP_CHECK`."
);

block! {
    /// The length of the warm-up, in scans.
    WarmUpLength("npas.PAS_WUP_CT_INIT", GROUP) {
        param windup: Duration, "How long the inputs get to settle after a start.";
        output out: i64, "That time in scans, rounded up.";
    }
    .chosen(WIRED_WARM_UP)
}

impl Block for WarmUpLength {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        io.set(self.out, scans_ceil(io.peek(self.windup), io.period()) as i64);
    }
}

block! {
    /// Warm-up countdown.
    ///
    /// It runs once, from the block's first scan. A failover does not restart it.
    WarmUpCountdown("npas.PAS_START_ACT", GROUP) {
        input init: i64, "The count in the first scan.";
        output count: i64, "One less in each scan, down to 0.";
        output ready: bool, "The count is 0.";
    }
    .chosen(WIRED_WARM_UP)
}

impl Block for WarmUpCountdown {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let count = if io.first() { io.get(self.init) } else { io.peek(self.count) - 1 }.max(0);
        io.set(self.count, count);
        io.set(self.ready, count == 0);
    }
}

block! {
    /// Warm-up test.
    WarmUpTest("npas.PAS_WUP_CHECK", GROUP) {
        input in_: i64, "The count.";
        output out: bool, "It is above 0: the warm-up goes on.";
    }
    .chosen(WIRED_WARM_UP)
}

impl Block for WarmUpTest {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let count = io.get(self.in_);
        io.set(self.out, count > 0);
    }
}

block! {
    /// A unit's text as bytes.
    UnitToBytes("npas.PAS_UNIT_TO_BYTE", GROUP) {
        input in_: String, "The text.";
        output out[8]: i64, "A byte of its UTF-8, or 0 past its end.";
    }
    .chosen(modelled!())
}

impl Block for UnitToBytes {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let mut bytes = io.get(self.in_).bytes();
        self.out.iter().for_each(|out| io.set(out, bytes.next().unwrap_or(0).into()));
    }
}

block! {
    /// Bytes as a unit's text.
    BytesToUnit("npas.PAS_UNIT_TO_STRING", GROUP) {
        input in_[8]: i64, "A byte of UTF-8. The first 0 ends the text.";
        output out: String, "The text. If the bytes make none it holds, and is bad.";
    }
    .chosen(modelled!())
}

impl BytesToUnit {
    fn decode<'a>(&self, io: &mut Io, room: &'a mut [u8; 8]) -> Option<&'a str> {
        let mut length = 0;
        for code in self.in_.iter().map(|pin| io.get(pin)).take_while(|code| *code != 0) {
            room[length] = code.try_into().ok()?;
            length += 1;
        }
        str::from_utf8(&room[..length]).ok()
    }
}

impl Block for BytesToUnit {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        match self.decode(io, &mut [0; 8]) {
            Some(text) => io.set_text(self.out, text),
            None => io.hold_bad(self.out),
        }
    }
}

words! {
    Operation { And = "and", Or = "or", Xor = "xor", Clear = "clear" }
}

block! {
    /// Bit operations on a 32-bit word.
    WordOperation("npas.PAS_OPR_PRM_DWORD", GROUP) {
        input in_: i64, "The word. Only its low 32 bits count.";
        input mask: i64, "The other operand, likewise.";
        param op: Operation, "`clear` turns off the bits of `mask`.";
        output out: i64, "The result, which is never negative.";
        output any: bool, "It is not 0.";
    }
    .chosen(modelled!())
}

impl Block for WordOperation {
    #[inline]
    fn scan(&self, io: &mut Io, _: &mut ()) {
        let (word, mask) = (io.get(self.in_) as u32, io.get(self.mask) as u32);
        let result = match io.get(self.op) {
            Operation::And => word & mask,
            Operation::Or => word | mask,
            Operation::Xor => word ^ mask,
            Operation::Clear => word & !mask,
        };
        io.set(self.out, result.into());
        io.set(self.any, result != 0);
    }
}
