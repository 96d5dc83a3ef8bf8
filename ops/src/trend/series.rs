//! One signal's course in bounded memory. Thinning keeps the extremes, so no spike is lost.

use bumpless_signal::{Quality, Reading, Value};

/// About two for each pixel of the drawing.
const BUCKET_LIMIT: usize = 2000;
const WORD_LIMIT: usize = 16;

/// A time in seconds, and a value.
type Spot = (f64, f64);

#[derive(Clone, Copy)]
pub(super) struct Bucket {
    first: Spot,
    low: Spot,
    high: Spot,
    last: Spot,
    pub doubtful: bool,
}

impl Bucket {
    fn join(self, later: Self) -> Self {
        Self {
            first: self.first,
            low: if later.low.1 < self.low.1 { later.low } else { self.low },
            high: if later.high.1 > self.high.1 { later.high } else { self.high },
            last: later.last,
            doubtful: self.doubtful || later.doubtful,
        }
    }

    pub fn spots(&self) -> [Spot; 4] {
        let mut spots = [self.first, self.low, self.high, self.last];
        spots.sort_by(|a, b| a.0.total_cmp(&b.0));
        spots
    }
}

pub(super) struct Series {
    pub name: String,
    pub buckets: Vec<Bucket>,
    /// For truth values and enums: the word of each level. Further words share one more level.
    pub words: Vec<String>,
    rows_per_bucket: u64,
    room_in_last: u64,
}

impl Series {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            buckets: vec![],
            words: vec![],
            rows_per_bucket: 1,
            room_in_last: 0,
        }
    }

    pub fn add(&mut self, time_s: f64, reading: &Reading) {
        let spot = (time_s, self.level(&reading.value));
        let doubtful = reading.quality != Quality::Good;
        let new = Bucket { first: spot, low: spot, high: spot, last: spot, doubtful };
        if let Some(last) = self.buckets.last_mut().filter(|_| self.room_in_last > 0) {
            *last = last.join(new);
            self.room_in_last -= 1;
            return;
        }
        if self.buckets.len() == BUCKET_LIMIT {
            self.buckets = self.buckets.chunks_exact(2).map(|two| two[0].join(two[1])).collect();
            self.rows_per_bucket *= 2;
        }
        self.buckets.push(new);
        self.room_in_last = self.rows_per_bucket - 1;
    }

    fn level(&mut self, value: &Value) -> f64 {
        if matches!(value, Value::Bool(_)) && self.words.is_empty() {
            self.words = vec!["false".into(), "true".into()];
        }
        if let Some(scalar) = value.to_scalar() {
            // The difference of any two must be finite.
            return scalar.to_real().clamp(-1e300, 1e300);
        }
        let word = value.to_string();
        let level = self.words.iter().position(|known| *known == word).unwrap_or(self.words.len());
        if level == self.words.len() && level < WORD_LIMIT {
            self.words.push(word);
        }
        level as f64
    }

    /// The least and the greatest value; both 0 if there is none.
    pub fn extent(&self) -> (f64, f64) {
        let whole = self.buckets.iter().copied().reduce(Bucket::join);
        whole.map_or((0.0, 0.0), |whole| (whole.low.1, whole.high.1))
    }
}
