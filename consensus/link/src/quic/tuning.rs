//! QUIC settings for a control network: short paths, little traffic, and latency above all.

use quinn::congestion::{Controller, ControllerFactory};
use quinn::{AckFrequencyConfig, TransportConfig, VarInt};
use std::time::{Duration, Instant};
use std::{any::Any, sync::Arc};

pub(crate) const IDLE_TIMEOUT: Duration = Duration::from_secs(1);

/// What one stream may have in flight. It is below a default socket buffer, so that a bulk
/// transfer neither overflows the receiver nor queues far ahead of a heartbeat.
const STREAM_WINDOW_BYTES: u32 = 96 << 10;
const CONNECTION_WINDOW_BYTES: u32 = 16 << 20;

/// Until the hello is through, and for ever between clusters.
const FIRST_STREAM_LIMIT: u32 = 4;
pub(super) const MEMBER_STREAM_LIMIT: u32 = 4096;

pub(super) fn transport() -> Arc<TransportConfig> {
    let mut acknowledgements = AckFrequencyConfig::default();
    acknowledgements.max_ack_delay(Some(Duration::from_millis(1)));
    let mut config = TransportConfig::default();
    config
        .initial_rtt(Duration::from_millis(2))
        .ack_frequency_config(Some(acknowledgements))
        .keep_alive_interval(Some(Duration::from_millis(100)))
        .max_idle_timeout(Some(VarInt::from_u32(IDLE_TIMEOUT.as_millis() as u32).into()))
        .max_concurrent_bidi_streams(FIRST_STREAM_LIMIT.into())
        .max_concurrent_uni_streams(0u32.into())
        .datagram_receive_buffer_size(None)
        .stream_receive_window(STREAM_WINDOW_BYTES.into())
        .receive_window(CONNECTION_WINDOW_BYTES.into())
        .send_window(CONNECTION_WINDOW_BYTES.into())
        // The smallest packet size fits every path, so no change of route can swallow a frame.
        .mtu_discovery_config(None)
        .congestion_controller_factory(Arc::new(FixedWindow));
    Arc::new(config)
}

/// Loss here means a fault, not congestion. A window that shrank would hold new heartbeats behind
/// the lost ones until a backed-off probe got through, long after the fault had ended. The stream
/// window limits the rate instead.
struct FixedWindow;

impl Controller for FixedWindow {
    fn on_congestion_event(&mut self, _: Instant, _: Instant, _: bool, _: u64) {}

    fn on_mtu_update(&mut self, _: u16) {}

    fn window(&self) -> u64 {
        CONNECTION_WINDOW_BYTES.into()
    }

    fn clone_box(&self) -> Box<dyn Controller> {
        Box::new(Self)
    }

    fn initial_window(&self) -> u64 {
        self.window()
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}

impl ControllerFactory for FixedWindow {
    fn build(self: Arc<Self>, _: Instant, _: u16) -> Box<dyn Controller> {
        Box::new(Self)
    }
}
