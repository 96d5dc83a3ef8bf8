//! Signals over time, as a CSV table or an SVG drawing. A row has a cell for each signal, which is
//! `None` where the signal has no value.

mod csv;
mod series;
mod svg;

pub(crate) use self::csv::{Csv, QUALITY_SUFFIX, Seconds};
pub(crate) use svg::{Svg, TimeAxis};
