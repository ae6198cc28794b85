//! A limit that depends on frequency.

/// Straight pieces, with no limit where there is none. Where two meet or overlap, the stricter holds.
#[derive(Clone, Debug, PartialEq)]
pub struct LimitLine {
    pieces: Vec<[(f64, f64); 2]>,
    /// Straight against the logarithm of frequency.
    logarithmic: bool,
    is_max: bool,
}

impl LimitLine {
    /// Joins points of frequency and limit, except across a `None`. A repeated frequency is a step.
    pub fn new(
        points: &[Option<(f64, f64)>],
        is_max: bool,
        logarithmic: bool,
    ) -> Result<Self, &'static str> {
        if points.split(Option::is_none).any(|run| run.len() < 2) {
            return Err("each stretch of a limit line needs two or more points");
        }
        let pieces: Vec<_> = points
            .windows(2)
            .filter_map(|pair| Some([pair[0]?, pair[1]?]))
            .collect();
        if pieces.iter().any(|[from, to]| from.0 > to.0) {
            return Err("the frequencies of a limit line must not descend");
        }
        if logarithmic && pieces.iter().any(|[from, _]| from.0 <= 0.0) {
            return Err("a logarithmic limit line cannot reach 0 Hz");
        }
        Ok(Self {
            pieces,
            logarithmic,
            is_max,
        })
    }

    /// The lowest and the highest frequency that it limits.
    pub fn range(&self) -> [f64; 2] {
        self.pieces
            .iter()
            .fold([f64::MAX, f64::MIN], |[low, high], [from, to]| {
                [low.min(from.0), high.max(to.0)]
            })
    }

    /// The range of each piece that has one.
    pub fn ranges(&self) -> impl Iterator<Item = [f64; 2]> {
        self.pieces
            .iter()
            .map(|[from, to]| [from.0, to.0])
            .filter(|[from, to]| from < to)
    }

    fn on(&self, [(f0, a), (f1, b)]: [(f64, f64); 2], hz: f64) -> f64 {
        let share = if self.logarithmic {
            (hz / f0).ln() / (f1 / f0).ln()
        } else {
            (hz - f0) / (f1 - f0)
        };
        if hz >= f1 { b } else { a + (b - a) * share }
    }

    /// The parts of its pieces from `low` to `high`, each in this many steps.
    pub fn within(
        &self,
        [low, high]: [f64; 2],
        steps: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = (f64, f64)>> {
        self.pieces
            .iter()
            .filter(move |[from, to]| from.0 <= high && low <= to.0)
            .map(move |&piece| {
                let (from, to) = (piece[0].0.max(low), piece[1].0.min(high));
                (0..=steps).map(
                    move |step| match from + (to - from) * step as f64 / steps as f64 {
                        _ if step == 0 && piece[0].0 == piece[1].0 => piece[0],
                        hz => (hz, self.on(piece, hz)),
                    },
                )
            })
    }

    /// The frequency and the value of the strictest limit in a range.
    pub fn strictest(&self, range: [f64; 2]) -> Option<(f64, f64)> {
        let sign = if self.is_max { 1.0 } else { -1.0 };
        self.within(range, 1)
            .flatten()
            .min_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(line: &LimitLine, hz: f64) -> Option<f64> {
        line.strictest([hz, hz]).map(|(_, limit)| limit)
    }

    #[test]
    fn it_is_straight_between_points_strict_at_a_step_and_absent_in_a_gap() {
        let points = [
            Some((0.0, 0.0)),
            Some((10.0, -10.0)),
            Some((10.0, -30.0)),
            Some((20.0, -30.0)),
            None,
            Some((30.0, 1.0)),
            Some((40.0, 1.0)),
        ];
        let line = LimitLine::new(&points, true, false).unwrap();
        assert_eq!(
            [4.0, 10.0, 25.0, 40.0, 41.0].map(|hz| at(&line, hz)),
            [Some(-4.0), Some(-30.0), None, Some(1.0), None]
        );
        assert_eq!(
            at(&LimitLine::new(&points, false, false).unwrap(), 10.0),
            Some(-10.0)
        );
        assert_eq!(line.strictest([2.0, 6.0]), Some((6.0, -6.0)));
    }

    #[test]
    fn a_logarithmic_line_is_half_way_at_the_geometric_mean() {
        let line = LimitLine::new(&[Some((1.0, 66.0)), Some((100.0, 56.0))], true, true).unwrap();
        assert!((at(&line, 10.0).unwrap() - 61.0).abs() < 1e-9);
    }
}
