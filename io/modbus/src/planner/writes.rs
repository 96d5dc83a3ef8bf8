//! Which outputs need writing, and in which requests.

use crate::{
    Exception, Register,
    plan::{Device, OnBad, WriteMode},
};
use bumpless_signal::{Quality, Sample};
use std::{ops::Range, sync::Arc};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Write {
    pub to: Register,
    pub words: Vec<u16>,
    /// A register at a time, with function 5 or 6.
    pub singly: bool,
    cells: Range<usize>,
}

pub(super) enum Step {
    Write(Write),
    /// Read this cell's register first, for the bits that are not ours.
    Fetch(usize, Register),
}

/// What is written as one: an output's registers, or a register whose bits are outputs.
struct Cell {
    register: Register,
    words: Vec<u16>,
    /// The bits for which there is a value; none while the output has never been fit to write.
    known: u16,
    fetched: Option<u16>,
    dirty: bool,
    /// Learnt from a refusal: never in one request with the cell before.
    apart: bool,
    refusal: Option<Exception>,
}

impl Cell {
    fn needs_fetch(&self) -> bool {
        self.known != u16::MAX && self.fetched.is_none()
    }
}

pub(super) struct Writes {
    device: Arc<Device>,
    cells: Vec<Cell>,
    /// For each output: its cell, and the sample last taken.
    outputs: Vec<(usize, Option<Sample>)>,
    /// Where the present pass over the cells has got to.
    cursor: usize,
    /// For registers, then for coils.
    modes: [WriteMode; 2],
}

impl Writes {
    /// The device's outputs are sorted by address.
    pub fn new(device: Arc<Device>) -> Self {
        let (mut cells, mut outputs) = (Vec::<Cell>::new(), Vec::new());
        for output in &device.outputs {
            let register = output.layout.register;
            if cells.last().is_none_or(|cell| cell.register != register) {
                cells.push(Cell {
                    register,
                    words: vec![0; output.layout.width()],
                    known: 0,
                    fetched: None,
                    dirty: false,
                    apart: false,
                    refusal: None,
                });
            }
            outputs.push((cells.len() - 1, None));
        }
        Self { modes: [device.write_mode; 2], device, cells, outputs, cursor: 0 }
    }

    /// Returns whether that leaves something new to write.
    pub fn set(&mut self, output: usize, sample: Sample) -> bool {
        let (cell, last) = &mut self.outputs[output];
        if last.replace(sample) == Some(sample) {
            return false;
        }
        let (cell, output) = (&mut self.cells[*cell], &self.device.outputs[output]);
        let Some(value) = output.value_for(sample) else { return false };
        let (mut words, mask) = (output.layout.encode(value), output.layout.mask());
        words[0] |= cell.words[0] & !mask;
        let changed = words != cell.words || cell.known & mask != mask;
        cell.words = words;
        cell.known |= mask;
        cell.dirty |= changed;
        changed
    }

    pub fn rewrite_all(&mut self) {
        for cell in &mut self.cells {
            (cell.dirty, cell.fetched) = (cell.known != 0, None);
        }
    }

    /// A device that has been away may be another device.
    pub fn forget(&mut self) {
        self.modes = [self.device.write_mode; 2];
        self.cells.iter_mut().for_each(|cell| cell.apart = false);
    }

    pub fn has_values(&self) -> bool {
        self.cells.iter().any(|cell| cell.known != 0)
    }

    pub fn is_pending(&self, may_read: bool) -> bool {
        self.first_pending(0, may_read).is_some()
    }

    fn first_pending(&self, from: usize, may_read: bool) -> Option<usize> {
        (from..self.cells.len())
            .find(|i| self.cells[*i].dirty && (may_read || !self.cells[*i].needs_fetch()))
    }

    pub fn begin_pass(&mut self) {
        self.cursor = 0;
    }

    /// The next request of this pass. Passes keep a busy output from starving those behind it.
    pub fn next(&mut self, may_read: bool) -> Option<Step> {
        let Some(first) = self.first_pending(self.cursor, may_read) else {
            self.cursor = self.cells.len();
            return None;
        };
        let to = self.cells[first].register;
        if self.cells[first].needs_fetch() {
            self.cursor = first;
            return Some(Step::Fetch(first, to));
        }
        let mode = self.modes[usize::from(to.table.holds_bits())];
        let cells = first..if mode == WriteMode::Single { first + 1 } else { self.run_end(first) };
        let mut words = Vec::new();
        for cell in &mut self.cells[cells.clone()] {
            let others = cell.fetched.take().unwrap_or(0) & !cell.known;
            words.extend(cell.words.iter().map(|word| word | others));
            cell.dirty = false;
        }
        self.cursor = cells.end;
        let singly = mode == WriteMode::Single || (mode == WriteMode::Auto && words.len() == 1);
        Some(Step::Write(Write { to, words, singly, cells }))
    }

    /// One past the last changed cell that can go in one request with `first`.
    fn run_end(&self, first: usize) -> usize {
        let to = self.cells[first].register;
        let limit = self.device.request_limit(to.table, to.table.write_limit());
        let (mut count, mut end) = (self.cells[first].words.len(), first + 1);
        for (index, cell) in self.cells.iter().enumerate().skip(first + 1) {
            let adjoins = cell.register.table == to.table
                && usize::from(cell.register.address) == to.span(count).end;
            count += cell.words.len();
            if !adjoins || cell.apart || cell.needs_fetch() || count > limit {
                break;
            }
            if cell.dirty {
                end = index + 1;
            }
        }
        end
    }

    pub fn fetched(&mut self, cell: usize, result: Result<u16, Exception>) {
        let cell = &mut self.cells[cell];
        match result {
            Ok(word) => cell.fetched = Some(word),
            Err(exception) => (cell.dirty, cell.refusal) = (false, Some(exception)),
        }
    }

    pub fn written(&mut self, write: &Write) {
        self.cells[write.cells.clone()].iter_mut().for_each(|cell| cell.refusal = None);
    }

    /// Tries the other write function, then smaller requests, before blaming an output.
    pub fn refused(&mut self, write: &Write, exception: Exception) {
        let mode = &mut self.modes[usize::from(write.to.table.holds_bits())];
        let cells = &mut self.cells[write.cells.clone()];
        if exception == Exception::ILLEGAL_FUNCTION && *mode == WriteMode::Auto {
            *mode = if write.singly { WriteMode::Multiple } else { WriteMode::Single };
        } else if exception != Exception::ILLEGAL_FUNCTION && cells.len() > 1 {
            cells[cells.len() / 2].apart = true;
        } else {
            return cells.iter_mut().for_each(|cell| cell.refusal = Some(exception));
        }
        cells.iter_mut().for_each(|cell| cell.dirty = true);
        self.cursor = write.cells.start;
    }

    pub fn refusals(&self) -> impl Iterator<Item = (usize, Exception)> {
        let cells = self.outputs.iter().map(|(cell, _)| &self.cells[*cell]);
        cells.enumerate().filter_map(|(output, cell)| Some((output, cell.refusal?)))
    }

    /// The outputs that stand still because their signal is bad.
    pub fn held(&self) -> impl Iterator<Item = usize> {
        (0..self.outputs.len()).filter(|i| {
            self.device.outputs[*i].on_bad == OnBad::Hold
                && self.outputs[*i].1.is_some_and(|sample| sample.quality == Quality::Bad)
        })
    }
}
