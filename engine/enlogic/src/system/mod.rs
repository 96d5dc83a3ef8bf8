//! Blocks that report on the controller itself. A figure that it does not have is 0 and bad.

pub(crate) mod controller;
pub(crate) mod links;
pub(crate) mod modem;
pub(crate) mod storage;

use bumpless_engine::{Input, Io, Output, Plain, Quality};

const GROUP: &str = "System";

fn report<T: Plain + Default>(io: &mut Io, pin: Output<T>, figure: Option<T>) {
    let quality = if figure.is_some() { Quality::Good } else { Quality::Bad };
    io.set_with(pin, figure.unwrap_or_default(), quality);
}

/// A status that the master feeds, if it does.
fn status<T: Plain>(io: &Io, link: Input<T>) -> Option<T> {
    (!io.is_bad(link)).then(|| io.peek(link))
}

fn to_ms(time_s: f64) -> f64 {
    time_s * 1000.0
}
