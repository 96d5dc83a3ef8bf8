//! The messages between clusters. The link's hello agrees their version, and QUIC checks them.

use crate::EventWrite;
use bumpless_link::{FrameReader, FrameWriter, LinkError};
use bumpless_signal::{Sample, Scalar, codec};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::{fmt, ops::RangeInclusive, time::Duration};

/// In each direction, for each peer.
pub(crate) const SIGNAL_LIMIT: usize = 10_000;
pub(crate) const NAME_LIMIT_BYTES: usize = 200;
pub(crate) const BATCH_LIMIT_EVENTS: usize = 256;
pub(crate) const PERIODS: RangeInclusive<Duration> =
    Duration::from_millis(10)..=Duration::from_secs(60);
pub(crate) const KEEP_ALIVE: Duration = Duration::from_millis(100);
const MESSAGE_LIMIT_BYTES: usize = 4 << 20;
const REASON_LIMIT_BYTES: usize = 300;

/// Opens the first stream. Signals are later named by their place in these lists.
#[derive(Serialize, Deserialize)]
pub(crate) struct Subscribe {
    pub term: u64,
    pub period: Duration,
    pub reads: Vec<String>,
    pub writes: Vec<String>,
}

/// The first holds every exported signal asked for, and later ones the changes. An empty one says
/// that the values still stand.
#[derive(Serialize, Deserialize)]
pub(crate) struct Update(pub Vec<(u32, Sample)>);

/// On the second stream, one at a time.
#[derive(Serialize, Deserialize)]
pub(crate) struct Writes {
    pub events: Vec<EventWrite>,
    pub values: Vec<(u32, Sample)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Written {
    /// All is durable but these, each with its reason.
    Done { refused_events: Vec<(u32, String)>, refused_values: Vec<(u32, String)> },
    /// The cluster is between masters.
    Retry,
}

/// Why a session ended.
pub(crate) struct Ended(pub String);

impl From<LinkError> for Ended {
    fn from(error: LinkError) -> Self {
        Self(error.to_string())
    }
}

impl From<&str> for Ended {
    fn from(why: &str) -> Self {
        Self(why.into())
    }
}

impl fmt::Display for Ended {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

pub(crate) async fn send(writer: &mut FrameWriter, message: &impl Serialize) -> Result<(), Ended> {
    Ok(writer.send(codec::encode(message).into()).await?)
}

pub(crate) async fn receive<T: DeserializeOwned>(reader: &mut FrameReader) -> Result<T, Ended> {
    let message = reader.receive(MESSAGE_LIMIT_BYTES).await?;
    codec::decode(&message).map_err(|error| Ended(error.to_string()))
}

/// No NaN or infinity from outside may reach a log.
pub(crate) fn finite(sample: Sample) -> Sample {
    if sample.value.to_real().is_finite() { sample } else { Sample::bad(Scalar::Real(0.0)) }
}

/// Text that is fit for one line of a log or alarm.
pub(crate) fn clipped(reason: &str) -> String {
    reason[..reason.floor_char_boundary(REASON_LIMIT_BYTES)].replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_keep_their_wire_form() {
        let on = Sample::good(Scalar::Bool(true));
        let period = Duration::from_secs(1);
        let subscribe = Subscribe { term: 7, period, reads: vec!["a".into()], writes: vec![] };
        assert_eq!(codec::encode(&subscribe), [7, 1, 0, 1, 1, b'a', 0]);
        assert_eq!(codec::encode(&Update(vec![(3, on)])), [1, 3, 0, 1, 0]);
        let events = vec![EventWrite { sequence: 9, signal: "b".into(), sample: on }];
        assert_eq!(codec::encode(&Writes { events, values: vec![] }), [1, 9, 1, b'b', 0, 1, 0, 0]);
        assert_eq!(codec::encode(&Written::Retry), [1]);
    }

    #[test]
    fn what_comes_from_outside_is_made_safe() {
        assert_eq!(finite(Sample::good(Scalar::Real(f64::NAN))), Sample::bad(Scalar::Real(0.0)));
        assert_eq!(clipped("a\nb"), "a b");
        assert_eq!(clipped(&format!("x{}", "é".repeat(400))).len(), 299);
    }
}
