//! How long a day of one 100 ms signal takes to read, thinned for a plot, among ten archived.

use bumpless_history::{Archive, Plan};
use bumpless_project::{Bundle, Diagnostics, Project};
use bumpless_signal::{Sample, Scalar};
use std::time::{Duration, Instant};

const DAY_MS: i64 = 86_400_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let names: Vec<_> = (0..10).map(|number| format!("x{number}")).collect();
    let mut diagnostics = Diagnostics::new();
    let project = Project::load(
        &Bundle::from_text("day.toml", &format!("history.signals = {names:?}")),
        &mut diagnostics,
    );
    let plan = Plan::read(&project, |_| Ok(()), &mut diagnostics).ok_or("no plan")?;
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("history");
    let archive = Archive::open(&path)?;
    for unix_ms in (0..=DAY_MS).step_by(100) {
        let sample = Sample::good(Scalar::Real((unix_ms as f64 / 1e5).sin()));
        archive.record(&plan, Duration::from_millis(100), unix_ms, &[sample; 10]);
        if unix_ms % 180_000 == 0 {
            archive.flush(&plan)?;
        }
    }
    for _ in 0..3 {
        let started = Instant::now();
        let series = archive.query("x3", 0, DAY_MS, 3000, true)?;
        println!("864,000 samples to {} points in {:.1?}", series.points.len(), started.elapsed());
    }
    println!("the file holds {} MiB for ten signals", path.metadata()?.len() >> 20);
    Ok(())
}
