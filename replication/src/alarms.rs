//! Alarm states after ISA-18.2. An alarm is listed until it is normal, acknowledged and not shelved.

use crate::{
    Refusal,
    journal::{AlarmChange, EventKind, Pen},
};
use bumpless_signal::format_duration;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, time::Duration};

/// A shelved alarm must come back by itself.
const MAX_SHELVE: Duration = Duration::from_secs(7 * 86_400);

/// Something abnormal that stands now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Condition {
    pub key: String,
    /// 1 is the most urgent.
    pub priority: u8,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alarm {
    pub key: String,
    pub priority: u8,
    pub message: String,
    /// Raised by the cluster about itself, not by a block.
    pub system: bool,
    pub active: bool,
    pub acknowledged: bool,
    pub raised_unix_ns: i64,
    /// In the cluster's monotonic time.
    pub shelved_until_ns: Option<u64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Alarms {
    listed: BTreeMap<String, Alarm>,
    /// No shelving ends before this, which spares each scan a search.
    next_unshelve_ns: Option<u64>,
}

impl Alarms {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Alarm> {
        self.listed.values()
    }

    pub(crate) fn raise(&mut self, condition: Condition, system: bool, pen: &mut Pen) {
        let Condition { key, priority, message } = condition;
        let shelved_until_ns = match self.listed.get_mut(&key) {
            Some(alarm) if alarm.active => {
                (alarm.priority, alarm.message) = (priority, message);
                return;
            }
            listed => listed.and_then(|alarm| alarm.shelved_until_ns),
        };
        let alarm = Alarm {
            key: key.clone(),
            priority,
            message,
            system,
            active: true,
            acknowledged: false,
            raised_unix_ns: pen.wall_unix_ns,
            shelved_until_ns,
        };
        self.listed.insert(key.clone(), alarm);
        self.change(&key, AlarmChange::Raised, pen, |_| true);
    }

    pub(crate) fn return_to_normal(&mut self, key: &str, pen: &mut Pen) {
        self.change(key, AlarmChange::Returned, pen, |alarm| std::mem::take(&mut alarm.active));
    }

    pub(crate) fn return_where(&mut self, gone: impl Fn(&Alarm) -> bool, pen: &mut Pen) {
        for key in self.keys_where(gone) {
            self.return_to_normal(&key, pen);
        }
    }

    pub(crate) fn acknowledge(&mut self, key: Option<&str>, pen: &mut Pen) -> Result<(), Refusal> {
        let keys = match key {
            Some(key) => vec![self.known(key)?],
            None => self.keys_where(|_| true),
        };
        for key in keys {
            self.change(&key, AlarmChange::Acknowledged, pen, |alarm| {
                !std::mem::replace(&mut alarm.acknowledged, true)
            });
        }
        Ok(())
    }

    pub(crate) fn shelve(
        &mut self,
        key: &str,
        time: Duration,
        now_ns: u64,
        pen: &mut Pen,
    ) -> Result<(), Refusal> {
        let key = self.known(key)?;
        if time > MAX_SHELVE {
            let most = format_duration(MAX_SHELVE);
            return Err(Refusal::Invalid(format!("an alarm can be shelved for {most} at most")));
        }
        if time.is_zero() {
            self.unshelve(&key, pen);
            return Ok(());
        }
        let until_ns = now_ns + time.as_nanos() as u64;
        self.next_unshelve_ns =
            Some(self.next_unshelve_ns.map_or(until_ns, |next| next.min(until_ns)));
        self.change(&key, AlarmChange::Shelved, pen, |alarm| {
            alarm.shelved_until_ns = Some(until_ns);
            true
        });
        Ok(())
    }

    pub(crate) fn unshelve_due(&mut self, now_ns: u64, pen: &mut Pen) {
        let due = |until_ns: Option<u64>| until_ns.is_some_and(|until_ns| until_ns <= now_ns);
        if due(self.next_unshelve_ns) {
            for key in self.keys_where(|alarm| due(alarm.shelved_until_ns)) {
                self.unshelve(&key, pen);
            }
            self.next_unshelve_ns = self.iter().filter_map(|alarm| alarm.shelved_until_ns).min();
        }
    }

    fn unshelve(&mut self, key: &str, pen: &mut Pen) {
        self.change(key, AlarmChange::Unshelved, pen, |alarm| {
            alarm.shelved_until_ns.take().is_some()
        });
    }

    /// Journals the change if `edit` says that it made one.
    fn change(
        &mut self,
        key: &str,
        change: AlarmChange,
        pen: &mut Pen,
        edit: impl FnOnce(&mut Alarm) -> bool,
    ) {
        let Some(alarm) = self.listed.get_mut(key) else { return };
        if edit(alarm) {
            pen.note(EventKind::Alarm { change, alarm: alarm.clone() });
        }
        if !alarm.active && alarm.acknowledged && alarm.shelved_until_ns.is_none() {
            self.listed.remove(key);
        }
    }

    fn keys_where(&self, wanted: impl Fn(&Alarm) -> bool) -> Vec<String> {
        self.iter().filter(|alarm| wanted(alarm)).map(|alarm| alarm.key.clone()).collect()
    }

    fn known(&self, key: &str) -> Result<String, Refusal> {
        let listed = self
            .listed
            .get(key)
            .or_else(|| self.iter().find(|alarm| alarm.key.eq_ignore_ascii_case(key)));
        listed.map(|alarm| alarm.key.clone()).ok_or_else(|| {
            Refusal::NotFound(format!(
                "no alarm {key:?} is listed: `bumpless alarms` shows those that are"
            ))
        })
    }
}
