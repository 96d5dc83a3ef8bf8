//! The folder, as the consensus layer takes it.

use super::{Arbiter, Folder, Member};
use bumpless_consensus as consensus;
use std::path::PathBuf;

/// Snapshots are counted in entries, and a 10 ms scan makes one in this many milliseconds.
const TYPICAL_ENTRY_MS: u128 = 10;

impl Folder {
    /// Where the log and its snapshots are.
    pub fn log(&self) -> PathBuf {
        self.data().join("log")
    }

    pub(crate) fn consensus_settings(&self) -> consensus::Settings {
        let (own, timing) = (&self.settings, self.settings.timing);
        let members = self.members.iter().map(Into::into).collect();
        let mut settings = consensus::Settings::new(own.id, members, fastrand::u64(..));
        if self.members == own.members {
            settings.arbiter = own.arbiter.as_ref().map(Into::into);
            settings.joining = own.joins;
        } else {
            // The cluster has run and changed, so only its sole member may found it again.
            settings.joining = self.members.iter().any(|member| member.id != own.id);
        }
        settings.timing = consensus::Timing { heartbeat: timing.heartbeat, lease: timing.lease };
        settings.retention.snapshot_every_entries =
            (timing.snapshot_interval.as_millis() / TYPICAL_ENTRY_MS) as u64;
        settings
    }
}

impl From<&Member> for consensus::Member {
    fn from(member: &Member) -> Self {
        let addresses = member.addresses.iter().map(ToString::to_string).collect();
        Self { id: member.id, name: member.name.clone(), addresses }
    }
}

impl TryFrom<&consensus::Member> for Member {
    type Error = String;

    fn try_from(member: &consensus::Member) -> Result<Self, String> {
        let addresses =
            member.addresses.iter().map(|text| text.parse()).collect::<Result<_, _>>()?;
        Ok(Self { name: member.name.clone(), id: member.id, addresses })
    }
}

impl From<&Arbiter> for consensus::ArbiterPlace {
    fn from(arbiter: &Arbiter) -> Self {
        Self {
            address: arbiter.address.to_string(),
            unit: arbiter.unit,
            register: arbiter.register,
        }
    }
}
