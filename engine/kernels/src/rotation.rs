//! Which of several like units run, and whose turn is next. Units are numbered from 0.

use serde::{Deserialize, Serialize};

/// An ordered set of units, each numbered below [`Self::MOST`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lineup {
    units: [u8; Self::MOST],
    length: u8,
}

impl Lineup {
    pub const MOST: usize = 16;

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = usize> + Clone + use<> {
        self.units.into_iter().take(self.len()).map(usize::from)
    }

    pub fn len(&self) -> usize {
        self.length.into()
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn first(&self) -> Option<usize> {
        self.iter().next()
    }

    pub fn contains(&self, unit: usize) -> bool {
        self.iter().any(|member| member == unit)
    }

    /// Unit n is bit n.
    pub fn bits(&self) -> u16 {
        self.iter().fold(0, |bits, unit| bits | 1 << (unit % Self::MOST))
    }

    /// Appends a unit, unless it is there already.
    pub fn push(&mut self, unit: usize) {
        if unit < Self::MOST
            && !self.contains(unit)
            && let Some(place) = self.units.get_mut(usize::from(self.length))
        {
            *place = unit as u8;
            self.length += 1;
        }
    }

    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        if !self.iter().all(&keep) {
            *self = self.iter().filter(|unit| keep(*unit)).collect();
        }
    }

    pub fn remove(&mut self, unit: usize) {
        self.retain(|member| member != unit);
    }

    pub fn send_to_back(&mut self, unit: usize) {
        self.remove(unit);
        self.push(unit);
    }

    /// The first goes last.
    pub fn rotate(&mut self) {
        if let Some(first) = self.first() {
            self.send_to_back(first);
        }
    }
}

impl FromIterator<usize> for Lineup {
    fn from_iter<I: IntoIterator<Item = usize>>(units: I) -> Self {
        let mut lineup = Self::default();
        units.into_iter().for_each(|unit| lineup.push(unit));
        lineup
    }
}

/// Which unit stops when the demand falls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shed {
    Newest,
    Oldest,
    /// The oldest, which also goes to the back of the order: starts go round a ring.
    OldestToBack,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Duty {
    /// The order in which units are started.
    pub order: Lineup,
    /// The units that should run, oldest first.
    pub wanted: Lineup,
}

impl Duty {
    /// Strikes units that are not available, then sheds or adds units until `demand` are wanted.
    /// A unit that comes back never displaces its substitute. Returns those shed, in order.
    pub fn meet(&mut self, demand: usize, shed: Shed, available: impl Fn(usize) -> bool) -> Lineup {
        self.wanted.retain(&available);
        let mut dropped = Lineup::default();
        for _ in demand..self.wanted.len() {
            let mut running = self.wanted.iter();
            let Some(unit) =
                (if shed == Shed::Newest { running.next_back() } else { running.next() })
            else {
                break;
            };
            self.wanted.remove(unit);
            dropped.push(unit);
            if shed == Shed::OldestToBack {
                self.order.send_to_back(unit);
            }
        }
        for unit in self.order.iter() {
            if self.wanted.len() >= demand {
                break;
            }
            if available(unit) {
                self.wanted.push(unit);
            }
        }
        dropped
    }

    /// Rotates the order and wants its first available units afresh. Returns those no longer
    /// wanted, oldest first.
    pub fn advance(&mut self, demand: usize, available: impl Fn(usize) -> bool) -> Lineup {
        let mut dropped = self.wanted;
        self.order.rotate();
        self.wanted = self.order.iter().filter(|unit| available(*unit)).take(demand).collect();
        dropped.retain(|unit| !self.wanted.contains(unit));
        dropped
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn three() -> Duty {
        Duty { order: (0..3).collect(), ..Duty::default() }
    }

    #[test]
    fn each_way_of_shedding() {
        let run = |shed| {
            let mut duty = three();
            [2, 1, 2, 0, 1].map(|demand| {
                duty.meet(demand, shed, |_| true);
                duty.wanted.bits()
            })
        };
        assert_eq!(run(Shed::Newest), [0b011, 0b001, 0b011, 0, 0b001]);
        assert_eq!(run(Shed::Oldest), [0b011, 0b010, 0b011, 0, 0b001]);
        assert_eq!(run(Shed::OldestToBack), [0b011, 0b010, 0b110, 0, 0b001]);
    }

    #[test]
    fn a_substitute_keeps_its_place() {
        let mut duty = three();
        duty.meet(1, Shed::Newest, |unit| unit != 0);
        duty.meet(1, Shed::Newest, |_| true);
        assert_eq!(duty.wanted.bits(), 0b010);
        assert_eq!(duty.advance(1, |unit| unit != 1).bits(), 0b010);
        assert_eq!(duty.wanted.bits(), 0b100);
    }
}
