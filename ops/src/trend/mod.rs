//! Signals over time, as a CSV table or an SVG drawing. A row has a cell for each signal, which is
//! `None` where the signal has no value.

mod csv;
mod series;
mod sheet;
mod svg;

pub(crate) use self::csv::{QUALITY_SUFFIX, Seconds};
pub(crate) use sheet::{Sheet, SheetArgs};
pub(crate) use svg::TimeAxis;
