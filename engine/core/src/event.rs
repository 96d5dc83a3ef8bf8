//! What a scan asks of the controller around it.

use bumpless_signal::Sample;

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// `key` is the block's name, or `block.part` for one of several alarms.
    Alarm {
        key: String,
        active: bool,
        priority: u8,
        message: String,
    },
    Journal {
        block: String,
        message: String,
    },
    Switchover {
        block: String,
    },
    PeerWrite {
        peer: String,
        signal: String,
        sample: Sample,
    },
    /// The block has panicked. Its outputs are bad, and it rests until the next project change.
    BlockFault {
        block: String,
        message: String,
    },
}

impl Event {
    pub(crate) fn sign(&mut self, name: &str) {
        match self {
            Self::Alarm { key, .. } if key.is_empty() => name.clone_into(key),
            Self::Alarm { key, .. } => *key = format!("{name}.{key}"),
            Self::Journal { block, .. }
            | Self::Switchover { block }
            | Self::BlockFault { block, .. } => name.clone_into(block),
            Self::PeerWrite { .. } => {}
        }
    }
}
