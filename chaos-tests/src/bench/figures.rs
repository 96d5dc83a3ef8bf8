//! Statistics, and Markdown tables that are printed a row at a time, as each is measured.

use std::time::Duration;

#[derive(Default)]
pub struct Times(pub Vec<Duration>);

impl Times {
    /// By nearest rank, so it is always a time that was measured.
    pub fn percentile_ms(&self, percent: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort();
        let rank = (sorted.len() * percent).div_ceil(100).max(1);
        sorted.get(rank - 1).map_or(f64::NAN, |time| time.as_secs_f64() * 1e3)
    }

    /// These percentiles in ms, joined by `between`.
    pub fn show<const N: usize>(&self, percents: [usize; N], between: &str) -> String {
        percents.map(|percent| format!("{:.1}", self.percentile_ms(percent))).join(between)
    }
}

pub fn heading(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let times = Times((1..=100).rev().map(Duration::from_millis).collect());
        assert_eq!(times.show([50, 95, 100], " "), "50.0 95.0 100.0");
        assert_eq!(Times(vec![Duration::from_millis(7)]).show([0, 50, 100], " "), "7.0 7.0 7.0");
    }
}
