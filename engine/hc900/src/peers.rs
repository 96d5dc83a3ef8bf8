//! Data exchange with other clusters, over the links of `docs/peers.md`.

use crate::requests::{Held, pin_of, usable};
use bumpless_engine::{Sample, Scalar, prelude::*};
use bumpless_kernels::{number::bit, timer::Interval};

const GROUP: &str = "Peers";
const EXCHANGE: &str = "hc900.PDE";

pub(crate) const BLOCKS: &[BlockType] = &[Exchange::TYPE, MoreReads::TYPE, MoreWrites::TYPE];

const READ_PERIODS_MS: [u64; 4] = [250, 500, 1000, 5000];

/// Empty, and so bound to nothing, without a peer.
fn status_of(peer: &str, status: &str) -> String {
    if peer.is_empty() { String::new() } else { format!("peer.{peer}.{status}") }
}

pins! {
    /// The way to one peer.
    Link {
        link online: bool;
        derived peer_name: String;
    }
}

impl Link {
    fn bind(&self, setup: &mut Setup, peer: &str) {
        setup.status(self.online, &status_of(peer, "online"));
        setup.keep(self.peer_name, peer.to_owned());
    }

    /// Binds it to the peer of the PDE that `target` names, and returns that block and its peer.
    fn share<'a>(&self, setup: &mut Setup<'a>, target: Param<String>) -> (Option<&'a str>, String) {
        let exchange = setup.partner(target, &[EXCHANGE]);
        let peer = exchange.and_then(|block| setup.setting(block, "peer"));
        let peer = peer.map(|name| name.to_string()).unwrap_or_default();
        self.bind(setup, &peer);
        (exchange, peer)
    }

    fn is_up(&self, io: &Io) -> bool {
        usable(io, self.online) == Some(true)
    }

    /// Nothing is kept for a peer that is lost, so that no command acts long after it was given.
    fn write(&self, io: &mut Io, destination: Param<String>, sample: Sample) {
        let signal = io.get(destination);
        if let Some(peer) = io.get(self.peer_name)
            && self.is_up(io)
            && !signal.is_empty()
            && sample.quality != Quality::Bad
        {
            io.peer_write(peer, signal, Sample::good(sample.value));
        }
    }
}

fn sample(io: &Io, pin: Input<f64>) -> Sample {
    Sample { value: Scalar::Real(io.peek(pin)), quality: io.quality(pin) }
}

pins! {
    Reads {
        param reads: i64 = 16;
        param source[reads]: String [..=200], "A signal that the peer exports for reading; empty is unused.";
        param failsafe[reads]: f64, "Shown, as bad, while the peer is lost or does not offer the source.";
        output rd[reads]: f64, "The source's value and quality; 0 or 1 for a bool.";
        link received[reads]: f64;
    }
}

impl Reads {
    fn bind(&self, setup: &mut Setup, peer: &str) {
        for (source, link) in setup.run(self.source).iter().zip(setup.run(self.received).iter()) {
            let signal = setup.get(source);
            setup.peer_read(link, peer, signal);
        }
    }

    /// Says whether a read period has begun. The first begins as the link comes up.
    fn scan(&self, io: &mut Io, link: &Link, clock: &mut Interval, period: Duration) -> bool {
        let is_up = link.is_up(io);
        if !is_up {
            clock.clear();
        }
        let is_due = is_up && clock.due_on_grid(period, io.dt());
        for (at, (received, out)) in
            io.run(self.received).iter().zip(io.run(self.rd).iter()).enumerate()
        {
            if !is_up || !io.wired(received) || io.is_bad(received) {
                io.set_with(out, io.peek(io.run(self.failsafe).at(at)), Quality::Bad);
            } else if is_due {
                io.copy(received, out);
            }
        }
        is_due
    }
}

block! {
    /// Peer data exchange: eight reads from another cluster, and four writes to it.
    ///
    /// The outputs take new values once every `read_period`, all from one scan of the peer. A write goes
    /// out as its `ev` rises, and then its newest value once a period, the last after `ev` has dropped.
    /// The peer journals each change. A bad value, or one for a lost peer, is dropped.
    Exchange("hc900.PDE", GROUP) {
        input ev[4]: bool, "Writes while on.";
        input wr[4]: f64, "The value to write.";
        param peer: String [..=200], "The name under which the other cluster was added as a peer.";
        param read_period: Duration = 1s, "250ms, 500ms, 1s or 5s.";
        param dest[4]: String [..=200], "A signal that the peer exports for writing; empty is unused.";
        set reads: Reads;
        output no_scan: bool = true, "No fresh data is coming from the peer.";
        output no_conn: bool = true, "Nor does any of its nodes answer.";
        set link: Link;
        link reachable: bool;
    }
    .hide(&["reads"])
    .defaults(&[("reads", "8")])
    .example("peer = \"boiler\"\nsource1 = \"steam.out\"\ndest1 = \"demand.sp\"")
    .chosen("The manual has no protocol or timeouts. Unlike with the vendor, the peer must list the signals \
        under `[exports]`, and the outputs can be forced. `no_scan` and `no_conn` come on after the \
        `timeout` of `[peers.NAME]`. A source that is bad in the peer shows the fail-safe. An int in the \
        peer takes the nearest whole number, as with `hc900.WVAR`.")
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Traffic {
    clock: Interval,
    events: Held,
    /// The newest value for each destination that has yet to be sent.
    unsent: [Option<Sample>; 4],
}

impl Block<Traffic> for Exchange {
    fn scan(&self, io: &mut Io, traffic: &mut Traffic) {
        let is_due = self.reads.scan(io, &self.link, &mut traffic.clock, io.peek(self.read_period));
        let (rose, is_lost) = (traffic.events.rises(io, self.ev.iter()), !self.link.is_up(io));
        for (at, unsent) in traffic.unsent.iter_mut().enumerate() {
            if bit(traffic.events.0, at) {
                *unsent = Some(sample(io, self.wr.at(at)));
            }
            if let Some(sample) = unsent.take_if(|_| is_due || is_lost || bit(rose, at)) {
                self.link.write(io, self.dest.at(at), sample);
            }
        }
        io.set_good(self.no_scan, is_lost);
        io.set_good(self.no_conn, is_lost && usable(io, self.reachable) != Some(true));
    }

    fn setup(&self, setup: &mut Setup) {
        let peer = setup.get(self.peer);
        setup.status(self.reachable, &status_of(peer, "reachable"));
        self.link.bind(setup, peer);
        self.reads.bind(setup, peer);
    }

    fn check(&self, check: &mut Check) {
        let is_listed =
            READ_PERIODS_MS.map(Duration::from_millis).contains(&check.get(self.read_period));
        check.require(is_listed, self.read_period, "must be 250ms, 500ms, 1s or 5s");
    }
}

block! {
    /// Sixteen more reads from a PDE's peer, at its period.
    MoreReads("hc900.PDR", GROUP) {
        param target: String, "A PDE.";
        set reads: Reads;
        set link: Link;
        link period: Duration;
    }
    .hide(&["reads"])
    .example("target = \"link\"\nsource1 = \"drum.out\"\n[blocks.link]\ntype = \"hc900.PDE\"\npeer = \"boiler\"")
    .chosen("All that is ours in `hc900.PDE`. The values are outputs, as in the manual's parameter table.")
}

impl Block<Interval> for MoreReads {
    fn scan(&self, io: &mut Io, clock: &mut Interval) {
        self.reads.scan(io, &self.link, clock, io.peek(self.period));
    }

    fn setup(&self, setup: &mut Setup) {
        let (exchange, peer) = self.link.share(setup, self.target);
        setup.read(self.period, &pin_of(exchange, "read_period"));
        self.reads.bind(setup, &peer);
    }
}

block! {
    /// Eight more writes to a PDE's peer, one for each rising edge.
    MoreWrites("hc900.PDW", GROUP) {
        input ev[8]: bool, "A rise writes once.";
        input wr[8]: f64, "The value to write.";
        param target: String, "A PDE.";
        param dest[8]: String [..=200], "A signal that the peer exports for writing; empty is unused.";
        set link: Link;
    }
    .example("target = \"link\"\ndest1 = \"batch.in\"\n[blocks.link]\ntype = \"hc900.PDE\"\npeer = \"boiler\"")
    .chosen("All that is ours in `hc900.PDE`. A bad value, or one for a lost peer, is dropped.")
}

impl Block<Held> for MoreWrites {
    fn scan(&self, io: &mut Io, events: &mut Held) {
        let rose = events.rises(io, self.ev.iter());
        for at in (0..self.ev.len()).filter(|at| bit(rose, *at)) {
            self.link.write(io, self.dest.at(at), sample(io, self.wr.at(at)));
        }
    }

    fn setup(&self, setup: &mut Setup) {
        self.link.share(setup, self.target);
    }
}
