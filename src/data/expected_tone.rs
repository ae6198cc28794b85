//! Where the carrier, the interferers and their products really are, and where a script may look
//! for them. The two differ if the carrier has moved, or if the frequency references are not locked.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExpectedTone {
    pub order: u32,
    /// The range in which the analyzer would see it.
    pub actual_hz: [f64; 2],
    /// Its frequency as a script may work it out, from nominal values or from earlier readings.
    pub assumed_hz: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Displacement {
    pub tones: Vec<ExpectedTone>,
    /// Why they are not where a script may look, and the way out.
    pub cause: String,
}

impl Displacement {
    /// Whether a search of this range misses the tone that it is most likely meant for, which is
    /// the one of the lowest order. A tone up to `reach_hz` outside the range still shows.
    pub fn is_missed(&self, [low, high]: [f64; 2], reach_hz: f64) -> bool {
        let shows = |tone: &&ExpectedTone| {
            tone.actual_hz[1] >= low - reach_hz && tone.actual_hz[0] <= high + reach_hz
        };
        let is_assumed =
            |tone: &&ExpectedTone| tone.assumed_hz.iter().any(|hz| (low..=high).contains(hz));
        let meant = self
            .tones
            .iter()
            .filter(is_assumed)
            .map(|tone| tone.order)
            .min();
        let shown = self.tones.iter().filter(shows).map(|tone| tone.order).min();
        meant.is_some_and(|meant| shown.is_none_or(|shown| shown > meant))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_of_higher_order_does_not_stand_in_for_the_one_that_moved_away() {
        let tone = |order, actual: f64, assumed| ExpectedTone {
            order,
            actual_hz: [actual; 2],
            assumed_hz: vec![assumed],
        };
        let moved = Displacement {
            tones: vec![tone(3, 120.0, 100.0), tone(5, 101.0, 71.0)],
            cause: String::new(),
        };
        assert!(moved.is_missed([98.0, 102.0], 0.5));
        assert!(!moved.is_missed([90.0, 119.6], 0.5));
        assert!(!moved.is_missed([118.0, 122.0], 0.5));
        assert!(!moved.is_missed([200.0, 210.0], 0.5));
    }
}
