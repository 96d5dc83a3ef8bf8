//! A Modbus device as a block. Loading the project turns it into a device and points, so the
//! ordinary driver does the polling.

use crate::channels::GROUP;
use bumpless_engine::prelude::*;
use bumpless_project::request_point;

pub(crate) const BLOCKS: &[BlockType] = &[Rs485::TYPE];

words! { Format { U16 = "u16", I16 = "i16", U32 = "u32", I32 = "i32", F32 = "f32", Bit = "bit" } }

row! {
    Request {
        function: i64 = 3, "1 to 4 read into an output; 5, 6, 15 and 16 write an input.";
        address: i64 [0..=65535], "As on the wire, from 0.";
        format: Format, "Of a register. A coil or a discrete input is always one bit.";
        channel: i64 = 1 [1..=8], "The number of that output or input.";
    }
}

impl Request {
    fn reads(&self) -> bool {
        (1..=4).contains(&self.function)
    }
}

block! {
    /// A Modbus RTU device, with up to eight values read or written.
    ///
    /// A block `drive` becomes the device `drive_link`, with the points `drive_link1` upward, one for
    /// each request. So `drive_link.online` tells its health, and the scan never waits for it.
    Rs485("k1.RS485", GROUP) {
        input in_[8]: f64, "A value to write. While it is bad, the last sound one stands.";
        param port: String, "One of `[devices]`, whose line it shares, or the path of a serial port.";
        param unit: i64 = 1 [1..=16], "The device's address.";
        param baud: i64 = 115200, "9600, 19200, 38400, 57600 or 115200.";
        param pause: Duration = 100ms [10ms..=100ms], "Before each request.";
        param requests: Vec<Request> [..=8], "What is exchanged.";
        output out[8]: f64, "A value read. Bad until it is answered, and holding after a failure.";
        link answers[8]: f64;
    }
    .chosen(
        "`port`; with none, nothing is exchanged, and a bare path has no parity and one stop bit. An \
         output that nothing reads into is 0 and good. 32 bits go high word first. Writes round and \
         saturate, and are sent on a change and every second. Adjacent addresses share a request. \
         The vendor's private protocols are left out."
    )
    .example(concat!(
        "port = \"/dev/ttyUSB0\"\nrequests = [\n",
        "  { function = 3, address = 100, format = \"f32\", channel = 1 },\n",
        "  { function = 6, address = 7, channel = 1 },\n]"
    ))
}

impl Block for Rs485 {
    fn setup(&self, setup: &mut Setup) {
        // The driver was given these, so they cannot change online.
        setup.get(self.port);
        setup.get(self.unit);
        setup.get(self.baud);
        setup.get(self.pause);
        let mut is_read = [false; 8];
        for (number, request) in (1..).zip(setup.get(self.requests)) {
            let (channel, point) =
                (request.channel as usize - 1, request_point(setup.name(), number));
            if ![1, 2, 3, 4, 5, 6, 15, 16].contains(&request.function) {
                let message = format!("row {number}: `function` must be 1 to 6, 15 or 16");
                setup.refuse(self.requests, message);
            } else if request.reads() && std::mem::replace(&mut is_read[channel], true) {
                let message =
                    format!("row {number}: another row reads into `out{}`", request.channel);
                setup.refuse(self.requests, message);
            } else if setup.project().inputs.iter().any(|input| input.name == point) {
                setup.read(self.answers.at(channel), &point);
            }
        }
    }

    fn check(&self, check: &mut Check) {
        let is_known = [9600, 19_200, 38_400, 57_600, 115_200].contains(&check.get(self.baud));
        check.require(is_known, self.baud, "must be 9600, 19200, 38400, 57600 or 115200");
    }

    fn scan(&self, io: &mut Io, _: &mut ()) {
        for request in io.get(self.requests).iter().filter(|request| request.reads()) {
            let channel = request.channel as usize - 1;
            match (self.answers.at(channel), self.out.at(channel)) {
                (answer, out) if io.wired(answer) => io.copy(answer, out),
                (_, out) => io.hold_bad(out),
            }
        }
    }
}
