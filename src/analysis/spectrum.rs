//! Powers in bands of a spectrum: in a channel, along a mask, and the occupied bandwidth.
//!
//! They are sums over a trace's points, so they are the same on every analyzer.

use std::ops::Range;

use crate::{
    data::{NOISE_BANDWIDTH, Trace, ends, index_range, waveform::raised_cosine},
    units::{Doubt, Quantity, Unit, to_db, to_power},
};

/// A power less than this over the analyzer's noise, in dB, is an upper bound.
const CLEAR_OF_NOISE_DB: f64 = 10.0;
/// If more attenuation lowers a power by more than this, the analyzer is generating a part of it.
const DISTORTION_DB: f64 = 1.5;
/// The noise is taken as level over this many points. A path loss may tilt it over more.
const NOISE_POINTS: usize = 500;
/// From one such part to the next, the noise rises by at most this factor.
const NOISE_STEP_POWER_RATIO: f64 = 10.0;
/// The noise is estimated where the power is within this factor of its lowest.
const QUIET_POWER_RATIO: f64 = 2.0;
/// A narrower filter is not summed. The analyzer's own filter is used in its place.
const MIN_SUMMED_RBWS: f64 = 2.0;
/// A peak of the list is the highest within this many measurement bandwidths to each side.
const PEAK_REACH_BANDWIDTHS: f64 = 3.0;
/// The RBW widens a signal that is fewer than this many RBWs wide by more than about 2 %.
const RESOLVED_WIDTH_RBWS: f64 = 20.0;

/// Each part of the trace is divided into this many groups, to find the quietest.
const NOISE_GROUPS: usize = 8;
/// The outer tenth at each end of the span shows whether the signal goes on beyond it.
const SPAN_END_DIVISOR: usize = 10;
/// An occupied bandwidth is an upper bound if the noise has the power of this many tails.
const MAX_NOISE_TAILS: f64 = 2.0;
/// It is a lower bound if the total power is less than this many times the noise.
const MIN_SIGNAL_TO_NOISE_RATIO: f64 = 10.0;
/// A narrower part of a segment is dropped.
const MIN_PART_HZ: f64 = 1.0;

/// A rectangular filter, or with a roll-off a root raised cosine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channel {
    pub center_hz: f64,
    pub width_hz: f64,
    pub roll_off: f64,
}

impl Channel {
    pub fn new(center_hz: f64, width_hz: f64) -> Self {
        Self {
            center_hz,
            width_hz,
            roll_off: 0.0,
        }
    }

    pub fn edges_hz(&self) -> [f64; 2] {
        [-0.5, 0.5].map(|side| self.center_hz + side * self.width_hz * (1.0 + self.roll_off))
    }

    /// The share of a bin's power that passes.
    fn response(&self, hz: f64, bin_hz: f64) -> f64 {
        let distance = (hz - self.center_hz).abs();
        let half = self.width_hz / 2.0;
        if self.roll_off * self.width_hz > bin_hz {
            raised_cosine(
                distance,
                half * (1.0 - self.roll_off),
                half * (1.0 + self.roll_off),
            )
        } else {
            ((half - distance) / bin_hz + 0.5).clamp(0.0, 1.0)
        }
    }
}

/// A trace of mean powers, and the analyzer's own noise in it.
#[derive(Clone, Debug)]
pub struct Spectrum {
    pub trace: Trace,
    /// In milliwatts, for each point.
    powers: Vec<f64>,
    noise: Vec<f64>,
    /// The same sweep with more attenuation.
    attenuated: Option<Vec<f64>>,
    bin_hz: f64,
    rbw_hz: f64,
}

fn powers_of(trace: &Trace) -> Vec<f64> {
    trace
        .levels()
        .iter()
        .map(|&dbm| to_power(dbm.into()))
        .collect()
}

/// The points of a stretch in groups, with the quietest group first.
fn by_quietness(powers: &[f64], points: Range<usize>, groups: usize) -> Vec<Range<usize>> {
    let size = points.len().div_ceil(groups).max(1);
    let mut groups: Vec<Range<usize>> = points
        .clone()
        .step_by(size)
        .map(|start| start..points.end.min(start + size))
        .collect();
    groups.retain(|group| 2 * group.len() >= size);
    groups.sort_by(|a, b| {
        mean(powers, std::slice::from_ref(a)).total_cmp(&mean(powers, std::slice::from_ref(b)))
    });
    groups
}

fn mean(powers: &[f64], groups: &[Range<usize>]) -> f64 {
    let points = || groups.iter().flat_map(|group| &powers[group.clone()]);
    points().sum::<f64>() / points().count() as f64
}

/// The analyzer's noise at each point.
fn noise(powers: &[f64], attenuated: Option<&(Vec<f64>, f64)>) -> Vec<f64> {
    let count = powers.len();
    let parts = (powers.len() / NOISE_POINTS).max(1);
    let part = |index: usize| index * count / parts..(index + 1) * count / parts;
    // The estimate in a part, and the most that the noise can be there.
    let estimate = |index: usize| {
        let mut quiet = by_quietness(powers, part(index), NOISE_GROUPS);
        let lowest = mean(powers, &quiet[..quiet.len().min(1)]);
        let Some((other, db)) = attenuated else {
            return (lowest, lowest);
        };
        // Only quiet groups are used. The scatter of a strong signal would look like a rise of the
        // noise.
        quiet.retain(|group| {
            mean(powers, std::slice::from_ref(group)) <= QUIET_POWER_RATIO * lowest
        });
        let rise = (mean(other, &quiet) - mean(powers, &quiet)).max(0.0);
        (
            rise / (to_power(*db) - 1.0),
            mean(other, &quiet) / to_power(*db),
        )
    };
    let estimates: Vec<(f64, f64)> = (0..parts).map(estimate).collect();
    let mut noise = Vec::with_capacity(count);
    for index in 0..parts {
        let around = &estimates[index.saturating_sub(1)..parts.min(index + 2)];
        let most = around.iter().map(|(_, most)| NOISE_STEP_POWER_RATIO * most);
        noise.resize(part(index).end, most.fold(estimates[index].0, f64::min));
    }
    noise
}

impl Spectrum {
    /// `attenuated` is the same sweep with this many dB more attenuation. That raises the
    /// analyzer's noise and nothing else. Without it, the quietest part of the trace is taken for
    /// the noise.
    pub fn new(trace: Trace, attenuated: Option<(&Trace, f64)>) -> Self {
        let powers = powers_of(&trace);
        let count = trace.levels().len();
        let attenuated = attenuated
            .map(|(trace, db)| (powers_of(trace), db))
            .filter(|(other, _)| other.len() == count);
        let noise = noise(&powers, attenuated.as_ref());
        let [first, last] = ends(trace.frequencies());
        let bin_hz = (last - first) / count.saturating_sub(1).max(1) as f64;
        Self {
            rbw_hz: trace.rbw_hz.unwrap_or(bin_hz),
            trace,
            powers,
            noise,
            attenuated: attenuated.map(|(other, _)| other),
            bin_hz,
        }
    }

    fn sum(&self, powers: &[f64], channel: Channel) -> f64 {
        let [low, high] = channel.edges_hz();
        let axis = self.trace.frequencies();
        let points = index_range(axis, low - self.bin_hz, high + self.bin_hz);
        points
            .map(|index| powers[index] * channel.response(axis[index], self.bin_hz))
            .sum::<f64>()
            * self.bin_hz
            / (NOISE_BANDWIDTH * self.rbw_hz)
    }

    fn level(&self, power: f64, is_bound: bool) -> Quantity {
        let doubt = Doubt {
            upper_bound: is_bound,
            lower_bound: self.trace.undersampled,
            suspect: self.trace.overload,
        };
        Quantity::new((to_db(power) * 1e3).round() / 1e3, Unit::Dbm)
            .with_doubt(doubt.and(self.trace.power_doubt))
    }

    pub fn noise_dbm(&self, channel: Channel) -> f64 {
        to_db(self.sum(&self.noise, channel))
    }

    /// The analyzer's noise is included. Where that or its distortion limits the power, it is an
    /// upper bound.
    pub fn power(&self, channel: Channel) -> Quantity {
        let power = self.sum(&self.powers, channel);
        let is_distortion = self
            .attenuated
            .as_ref()
            .is_some_and(|other| to_db(power / self.sum(other, channel)) > DISTORTION_DB);
        self.level(
            power,
            is_distortion || to_db(power) < self.noise_dbm(channel) + CLEAR_OF_NOISE_DB,
        )
    }

    /// The centre of the power in a channel.
    pub fn centroid_hz(&self, channel: Channel) -> f64 {
        let moments: Vec<f64> = self
            .powers
            .iter()
            .zip(self.trace.frequencies())
            .map(|(power, hz)| power * (hz - channel.center_hz))
            .collect();
        (channel.center_hz + self.sum(&moments, channel) / self.sum(&self.powers, channel)).round()
    }

    /// The power in a filter of this width, with its centre at each point from `low_hz` to
    /// `high_hz`.
    pub fn along(&self, [low_hz, high_hz]: [f64; 2], width_hz: f64) -> Vec<(f64, Quantity)> {
        let axis = self.trace.frequencies();
        let is_summed = width_hz >= MIN_SUMMED_RBWS * self.rbw_hz;
        let at = |hz: f64| {
            let channel = Channel::new(hz, width_hz);
            let index = crate::data::nearest_index(axis, hz);
            // An RBW that is a little narrower than the filter misses that share of a wide signal.
            let missed = (width_hz / self.rbw_hz).max(1.0);
            let [power, noise] = [&self.powers, &self.noise].map(|all| {
                if is_summed {
                    self.sum(all, channel)
                } else {
                    all[index] * missed
                }
            });
            (
                hz,
                self.level(power, power < noise * to_power(CLEAR_OF_NOISE_DB)),
            )
        };
        let inner = axis[index_range(axis, low_hz, high_hz)].iter().copied();
        [low_hz]
            .into_iter()
            .chain(inner)
            .chain([high_hz])
            .map(at)
            .collect()
    }

    /// The band that holds `share` of the power, with the noise taken out. Half of the rest lies on
    /// each side.
    pub fn occupied(&self, share: f64) -> Occupied {
        let clean: Vec<f64> = self
            .powers
            .iter()
            .zip(&self.noise)
            .map(|(power, noise)| power - noise)
            .collect();
        let total = clean.iter().sum::<f64>();
        let axis = self.trace.frequencies();
        let tail = total * (1.0 - share) / 2.0;
        let edge = |inwards: &mut dyn Iterator<Item = usize>, way: f64| {
            let mut sum = 0.0;
            for index in inwards {
                if sum + clean[index] >= tail {
                    return axis[index] + way * self.bin_hz * ((tail - sum) / clean[index] - 0.5);
                }
                sum += clean[index];
            }
            f64::NAN
        };
        let edges_hz = [
            edge(&mut (0..axis.len()), 1.0),
            edge(&mut (0..axis.len()).rev(), -1.0),
        ];
        // Each end must hold less than a tail. Otherwise the signal goes on beyond the span.
        let outer = axis.len() / SPAN_END_DIVISOR;
        let is_cut = [&clean[..outer], &clean[axis.len() - outer..]]
            .iter()
            .any(|end| end.iter().sum::<f64>() > tail);
        let is_noisy = self.noise.iter().sum::<f64>() > MAX_NOISE_TAILS * tail;
        let doubt = Doubt {
            upper_bound: is_noisy || edges_hz[1] - edges_hz[0] < RESOLVED_WIDTH_RBWS * self.rbw_hz,
            lower_bound: is_cut
                || self.noise.iter().sum::<f64>() > total / MIN_SIGNAL_TO_NOISE_RATIO,
            suspect: self.trace.overload,
        };
        Occupied {
            edges_hz,
            width: Quantity::new((edges_hz[1] - edges_hz[0]).round(), Unit::Hz).with_doubt(doubt),
        }
    }
}

pub struct Occupied {
    pub edges_hz: [f64; 2],
    pub width: Quantity,
}

/// A range of a filter's centre, with a limit that goes in a straight line from one end to the
/// other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub range_hz: [f64; 2],
    /// The measurement bandwidth.
    pub width_hz: f64,
    pub limits_dbm: Option<[f64; 2]>,
}

impl Segment {
    pub fn limit_at(&self, hz: f64) -> Option<f64> {
        let [low, high] = self.range_hz;
        let share = if high > low {
            (hz - low) / (high - low)
        } else {
            0.0
        };
        self.limits_dbm
            .map(|[first, last]| first + share * (last - first))
    }

    fn part(&self, range_hz: [f64; 2]) -> Option<Self> {
        let [low, high] = [
            range_hz[0].max(self.range_hz[0]),
            range_hz[1].min(self.range_hz[1]),
        ];
        let limits_dbm = self
            .limit_at(low)
            .zip(self.limit_at(high))
            .map(|(first, last)| [first, last]);
        (low <= high).then_some(Self {
            range_hz: [low, high],
            limits_dbm,
            ..*self
        })
    }

    /// Its parts that lie `within` these ranges, and whose filter stays out of those in `without`.
    pub fn parts(&self, within: Option<&[[f64; 2]]>, without: &[[f64; 2]]) -> Vec<Self> {
        let mut ranges = within.map_or(vec![self.range_hz], <[_]>::to_vec);
        ranges.sort_by(|a, b| a[0].total_cmp(&b[0]));
        ranges.dedup_by(|next, kept| {
            let overlaps = next[0] <= kept[1];
            kept[1] = if overlaps {
                kept[1].max(next[1])
            } else {
                kept[1]
            };
            overlaps
        });
        let all = ranges
            .into_iter()
            .filter_map(|range| self.part(range))
            .collect();
        without.iter().fold(all, |parts: Vec<Self>, [low, high]| {
            let sides = [
                [f64::NEG_INFINITY, low - self.width_hz / 2.0],
                [high + self.width_hz / 2.0, f64::INFINITY],
            ];
            parts
                .iter()
                .flat_map(|part| sides.map(|side| part.part(side)))
                .flatten()
                // A segment that only touches an excluded range leaves a part without width.
                .filter(|part| {
                    part.range_hz[1] - part.range_hz[0] >= MIN_PART_HZ
                        || part.range_hz == self.range_hz
                })
                .collect()
        })
    }

    /// The point that is nearest to the limit or furthest over it. A sure excess counts before a
    /// bound.
    pub fn worst(&self, points: &[(f64, Quantity)]) -> Option<(f64, Quantity)> {
        let rank = |&(hz, level): &(f64, Quantity)| {
            let excess = level.value - self.limit_at(hz).unwrap_or(f64::INFINITY).min(f64::MAX);
            (
                excess > 0.0 && !level.doubt.upper_bound,
                if self.limits_dbm.is_some() {
                    excess
                } else {
                    level.value
                },
            )
        };
        let order = |a: (bool, f64), b: (bool, f64)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1));
        // A missing level could be anything.
        points
            .iter()
            .copied()
            .find(|(_, level)| level.value.is_nan())
            .or_else(|| {
                points
                    .iter()
                    .copied()
                    .max_by(|a, b| order(rank(a), rank(b)))
            })
    }

    /// The points that stand clear of the noise, and above all their neighbours.
    pub fn peaks(&self, points: &[(f64, Quantity)]) -> Vec<(f64, Quantity)> {
        let axis: Vec<f64> = points.iter().map(|(hz, _)| *hz).collect();
        let is_peak = |&index: &usize| {
            let (hz, level) = points[index];
            let mut near = index_range(
                &axis,
                hz - PEAK_REACH_BANDWIDTHS * self.width_hz,
                hz + PEAK_REACH_BANDWIDTHS * self.width_hz,
            );
            !level.doubt.upper_bound
                && near.all(|other| (points[other].1.value, index) <= (level.value, other))
        };
        (0..points.len())
            .filter(is_peak)
            .map(|index| points[index])
            .collect()
    }
}
