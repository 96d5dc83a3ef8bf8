//! What a project asks of its peers, and what it offers them.

use crate::wire::{NAME_LIMIT_BYTES, PERIODS, SIGNAL_LIMIT};
use bumpless_project::{Data, Diagnostics, Kind, Node, Point, Project, Reader, Span};
use bumpless_signal::{Quality, Sample, Scalar};
use std::collections::BTreeMap;
use std::time::Duration;

const PEER_LIMIT: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub(crate) peers: BTreeMap<String, PeerPlan>,
    pub(crate) exports: Exports,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Exports {
    pub read: BTreeMap<String, Span>,
    pub write: BTreeMap<String, Span>,
}

#[derive(Clone, Debug)]
pub(crate) struct PeerPlan {
    pub period: Duration,
    pub timeout: Duration,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// Where `peer.NAME.online` stands among the inputs.
    pub online: Vec<usize>,
    /// The same for `peer.NAME.reachable`.
    pub reachable: Vec<usize>,
}

impl Default for PeerPlan {
    fn default() -> Self {
        Self {
            period: Duration::from_millis(100),
            timeout: Duration::from_secs(2),
            inputs: Vec::new(),
            outputs: Vec::new(),
            online: Vec::new(),
            reachable: Vec::new(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub index: usize,
    pub signal: String,
    /// `None` keeps the sender's.
    pub kind: Option<Kind>,
    /// `None` holds the last value.
    pub on_loss: Option<Scalar>,
}

#[derive(Clone, Debug)]
pub(crate) struct Output {
    pub index: usize,
    pub signal: String,
    pub on_bad: Fallback,
}

/// What stands in for a bad value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fallback {
    Hold,
    Write,
    Value(Scalar),
}

impl Output {
    /// `None` leaves the peer's signal alone.
    pub fn to_send(&self, sample: Sample) -> Option<Sample> {
        match self.on_bad {
            _ if sample.quality != Quality::Bad => Some(sample),
            Fallback::Hold => None,
            Fallback::Write => Some(sample),
            Fallback::Value(value) => Some(Sample::good(value)),
        }
    }
}

impl Plan {
    /// Reads `[peers]`, `[exports]` and the points that name a peer. Whether a cluster knows the
    /// peers is no matter for the project, since they can be added while it runs.
    pub fn read(project: &Project, diagnostics: &mut Diagnostics) -> Self {
        let mut plan = Self::default();
        plan.read_peers(project, diagnostics);
        plan.read_exports(project, diagnostics);
        for (index, point) in project.inputs.iter().enumerate() {
            plan.read_input(index, point, diagnostics);
        }
        let mut written = BTreeMap::new();
        for (index, point) in project.outputs.iter().enumerate() {
            let Some(peer) = &point.peer else { continue };
            let mut reader = point.reader(diagnostics);
            let words = [("hold", Fallback::Hold), ("write", Fallback::Write)];
            let on_bad = read_fallback("on_bad", &words, point.kind, &mut reader);
            if let Some(signal) = plan.read_address(peer, &mut reader, |peer| peer.outputs.len()) {
                match written.insert((peer, signal), &point.name) {
                    None => {
                        let output = Output { index, signal: signal.into(), on_bad };
                        plan.peer(peer).outputs.push(output);
                    }
                    Some(other) => {
                        reader.error("signal", format!("`{other}` already writes `{signal}`"));
                    }
                }
            }
            reader.finish();
        }
        plan
    }

    /// An input that a block asks for. On loss it holds its value, with bad quality.
    pub fn add_input(&mut self, index: usize, peer: &str, signal: &str) {
        let input = Input { index, signal: signal.into(), kind: None, on_loss: None };
        self.peer(peer).inputs.push(input);
    }

    /// An output that a block asks for. It is not sent while it is bad.
    pub fn add_output(&mut self, index: usize, peer: &str, signal: &str) {
        self.peer(peer).outputs.push(Output {
            index,
            signal: signal.into(),
            on_bad: Fallback::Hold,
        });
    }

    /// Feeds the status input `name` if it is `peer.NAME.online` or `.reachable`, and no other.
    pub fn add_status(&mut self, index: usize, name: &str) {
        match name.strip_prefix("peer.").and_then(|rest| rest.rsplit_once('.')) {
            Some((peer, "online")) => self.peer(peer).online.push(index),
            Some((peer, "reachable")) => self.peer(peer).reachable.push(index),
            _ => {}
        }
    }

    /// Reports each export that `check` finds fault with, given its name and whether it is written.
    pub fn check_exports(
        &self,
        diagnostics: &mut Diagnostics,
        check: impl Fn(&str, bool) -> Result<(), String>,
    ) {
        for (names, written) in [(&self.exports.read, false), (&self.exports.write, true)] {
            for (name, span) in names {
                if let Err(why) = check(name, written) {
                    diagnostics.error(*span, format!("[exports]: {why}"));
                }
            }
        }
    }

    fn peer(&mut self, name: &str) -> &mut PeerPlan {
        self.peers.entry(name.into()).or_default()
    }

    fn read_peers(&mut self, project: &Project, diagnostics: &mut Diagnostics) {
        for entry in project.section("peers").iter().flat_map(|peers| peers.iter()) {
            let Some(mut reader) = Reader::entry(entry, "peer", diagnostics) else { continue };
            reader.optional::<&str>("description");
            let period = reader.duration("period", PERIODS);
            let timeout = reader.duration("timeout", Duration::from_secs(1)..=*PERIODS.end());
            if self.admits(&entry.key, &mut reader) {
                let peer = self.peer(&entry.key);
                peer.period = period.unwrap_or(peer.period);
                peer.timeout = timeout.unwrap_or(peer.timeout);
            }
            reader.finish();
        }
    }

    fn read_exports(&mut self, project: &Project, diagnostics: &mut Diagnostics) {
        let Some(table) = project.section("exports") else { return };
        let mut reader = Reader::new(table, "[exports]", diagnostics);
        for (key, names) in [("read", &mut self.exports.read), ("write", &mut self.exports.write)] {
            for node in reader.optional::<&[Node]>(key).unwrap_or_default() {
                if let Some(name) = node.read::<&str>("an exported signal", reader.diagnostics) {
                    names.insert(name.trim().into(), node.span);
                }
            }
        }
        reader.finish();
    }

    fn read_input(&mut self, index: usize, point: &Point, diagnostics: &mut Diagnostics) {
        let Some(peer) = &point.peer else { return };
        let mut reader = point.reader(diagnostics);
        let words = [("hold", Fallback::Hold)];
        let on_loss = match read_fallback("on_loss", &words, point.kind, &mut reader) {
            Fallback::Value(value) => Some(value),
            _ => None,
        };
        if let Some(signal) = self.read_address(peer, &mut reader, |peer| peer.inputs.len()) {
            let input = Input { index, signal: signal.into(), kind: Some(point.kind), on_loss };
            self.peer(peer).inputs.push(input);
        }
        reader.finish();
    }

    fn read_address<'a>(
        &mut self,
        peer: &str,
        reader: &mut Reader<'a, '_>,
        count: fn(&PeerPlan) -> usize,
    ) -> Option<&'a str> {
        let signal = reader.required::<&str>("signal")?.trim();
        if signal.is_empty() || signal.len() > NAME_LIMIT_BYTES {
            let why = format!("`signal` must be a name of 1 to {NAME_LIMIT_BYTES} bytes");
            reader.error("signal", why);
        } else if self.peers.get(peer).map_or(0, count) >= SIGNAL_LIMIT {
            reader.error("peer", format!("a peer takes at most {SIGNAL_LIMIT} signals each way"));
        } else if self.admits(peer, reader) {
            return Some(signal);
        }
        None
    }

    fn admits(&self, peer: &str, reader: &mut Reader) -> bool {
        let allowed = |letter: char| letter.is_alphanumeric() || "_-".contains(letter);
        if peer.is_empty() || !peer.chars().all(allowed) {
            reader.error("peer", "a peer's name is made of letters, digits, _ and -");
        } else if self.peers.len() >= PEER_LIMIT && !self.peers.contains_key(peer) {
            reader.error("peer", format!("a project has at most {PEER_LIMIT} peers"));
        } else {
            return true;
        }
        false
    }
}

/// One of `words`, or a value. The default is to hold.
fn read_fallback(
    key: &'static str,
    words: &[(&str, Fallback)],
    kind: Kind,
    reader: &mut Reader,
) -> Fallback {
    let value = match reader.optional::<&Node>(key).map(|node| &node.data) {
        None => return Fallback::Hold,
        Some(Data::Bool(on)) => Scalar::Bool(*on),
        Some(Data::Int(whole)) => Scalar::Int(*whole),
        Some(Data::Real(real)) => Scalar::Real(*real),
        Some(other) => {
            let given = if let Data::Text(text) = other { text.trim() } else { "" };
            let found = words.iter().find(|(word, _)| word.eq_ignore_ascii_case(given));
            if found.is_none() {
                let words: String = words.iter().map(|(word, _)| format!("{word:?}, ")).collect();
                reader.error(key, format!("`{key}` must be {words}a number, true or false"));
            }
            return found.map_or(Fallback::Hold, |(_, meaning)| *meaning);
        }
    };
    Fallback::Value(kind.convert(value))
}
