//! Recognition in a two-tone diagram of which only a few cuts and single cells were read.
//!
//! There is too little to sum along lines. But with the emissions known, the channeling equation lists
//! every line that could be there, and the filter says what each would give a cell. One cell at the
//! floor rules a line out. One that is lit in three cells which no other line explains is there.

use super::{
    AnalysisError, Options, Scene,
    naming::{Emission, Solver},
    noise,
    ridge::{MIN_CUTS, Ridge, Strength},
    stats::{mean, median_of, quantile, sigmas},
    surface::{Direction, Noise, Surface},
};
use crate::data::{Coefficients, Diagram, ends};

/// Lines a little above the limit of the order are looked for too, and come out as unexplained.
const FURTHER_ORDERS: u32 = 2;
const MAX_SPURS: u32 = 2;
/// How far off the given carrier may be, as a share of it: half a bin of the paper's sweep.
const CARRIER_DOUBT: f64 = 1e-4;
/// A cell tells of a line if the filter passes it with no more loss than this, in dB.
const NEAR: f32 = 7.0;
/// Other lines leave a cell clear if they give it this much less, in dB.
const CLEAR: f32 = 6.0;
/// A line this far above the floor, in dB, has to be found.
pub const NOTICED: f32 = 8.0;

/// A cell that was read.
#[derive(Clone, Copy)]
pub struct Reading {
    pub index: usize,
    pub at: [f64; 2],
    pub level: f32,
}

/// A product that could be in view: z·(f1, f2) + `rest` is its distance from the analyzer's frequency.
#[derive(Clone)]
pub struct Line {
    z: [i32; 2],
    z3: i32,
    rest: f64,
    rbw: f64,
    /// How far off it may be, given how well the emissions are known.
    slack: f64,
    /// Of two lines that lie together, the one with the lower rank is taken.
    pub rank: u32,
    /// The readings near it.
    probes: Vec<usize>,
}

impl Line {
    fn distance(&self, at: [f64; 2]) -> f64 {
        (f64::from(self.z[0]) * at[0] + f64::from(self.z[1]) * at[1] + self.rest).abs()
    }

    /// The filter's loss at a cell, in dB, with the line this many times its slack further off.
    pub fn loss(&self, at: [f64; 2], slacks: f64) -> f32 {
        (12.04 * ((self.distance(at) + slacks * self.slack).max(0.0) / self.rbw).powi(2)) as f32
    }

    pub fn is_near(&self, at: [f64; 2]) -> bool {
        self.loss(at, 0.0) <= NEAR
    }

    /// The most that it gives a cell, if its level is `level`. Real filters and sources have skirts.
    fn gives(&self, level: f32, at: [f64; 2]) -> f32 {
        level
            - self
                .loss(at, -1.0)
                .min(50.0 + 6.0 * (self.distance(at) / self.rbw) as f32)
    }

    fn direction(&self) -> (Direction, f64) {
        let [z1, z2] = self.z;
        let common = (1..=z1.abs().max(z2.abs()))
            .rev()
            .find(|k| z1 % k == 0 && z2 % k == 0)
            .unwrap_or(1);
        let scale = if z2 < 0 || z2 == 0 && z1 < 0 {
            -common
        } else {
            common
        };
        (
            Direction {
                p: z1 / scale,
                q: z2 / scale,
                pull: 0,
            },
            -self.rest / f64::from(scale),
        )
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Absent,
    /// With the level that it cannot be much above.
    Open(f32),
    /// With its highest level.
    Present(f32),
}

pub struct Plane<'a> {
    pub surface: Surface<'a>,
    solver: Solver,
    pub readings: Vec<Reading>,
    pub floor: f32,
    pub lines: Vec<(Line, Verdict)>,
    /// In standard deviations of a sum.
    threshold: f32,
}

/// Those that pass through the plane, by rank. Of lines that lie together only the first is kept.
pub fn possible(
    diagram: &Diagram,
    solver: &Solver,
    [tuned, rbw]: [f64; 2],
    max_order: u32,
    max_spurs: u32,
) -> Vec<Line> {
    let (order, carrier, [f1, f2]) = (
        max_order as i32,
        solver.hz[0],
        [diagram.f1(), diagram.columns()].map(ends),
    );
    let mut lines = Vec::new();
    for z in (-order..=order)
        .flat_map(|z1| (z1.abs() - order..=order - z1.abs()).map(move |z2| [z1, z2]))
        .filter(|z| *z != [0, 0])
    {
        let corners = f1.map(|f1| f2.map(|f2| f64::from(z[0]) * f1 + f64::from(z[1]) * f2));
        let [low, high] = [f64::min, f64::max].map(|pick| {
            corners
                .as_flattened()
                .iter()
                .copied()
                .reduce(pick)
                .unwrap_or(0.0)
        });
        for z_spurs in solver.sums(max_spurs) {
            let spurs = Coefficients {
                z3: 0,
                z_spurs: z_spurs.to_vec(),
            };
            let [first, last] =
                [high, low].map(|sum| (tuned - sum - solver.offset(&spurs)) / carrier);
            for z3 in (first.ceil() as i32).max(-order)..=(last.floor() as i32).min(order) {
                let own = z3.unsigned_abs() + spurs.weight();
                let (order, rest) = (
                    z[0].unsigned_abs() + z[1].unsigned_abs() + own,
                    f64::from(z3) * carrier + solver.offset(&spurs) - tuned,
                );
                let slack = rbw * (0.04 + 0.02 * f64::from(own));
                lines.extend((order <= max_order).then(|| Line {
                    z,
                    z3,
                    rest,
                    rbw,
                    slack,
                    rank: order + 2 * spurs.weight(),
                    probes: Vec::new(),
                }));
            }
        }
    }
    lines.sort_by_key(|line| line.rank);
    let mut kept: Vec<(Line, (Direction, f64))> = Vec::new();
    for line in lines {
        let (direction, u) = line.direction();
        let speed =
            f64::from(line.z[0].abs().max(line.z[1].abs()) / direction.p.abs().max(direction.q));
        if kept
            .iter()
            .all(|(_, other)| other.0 != direction || (other.1 - u).abs() * speed > 0.3 * rbw)
        {
            kept.push((line, (direction, u)));
        }
    }
    kept.into_iter().map(|(line, _)| line).collect()
}

/// The emissions as given, or `None` without a carrier.
pub fn given_emissions(width: f64, options: &Options, shift: f64) -> Option<Solver> {
    let mut solver = Solver::new(width, options.max_order);
    let (carrier, sigma) = (options.carrier?, 0.02 * width);
    solver.add(Emission {
        prior_hz: carrier.hz + shift,
        sigma,
        dbm: carrier.dbm,
    });
    options.spurs.iter().for_each(|spur| {
        solver.add(Emission {
            prior_hz: spur.hz,
            sigma,
            dbm: spur.dbm,
        })
    });
    Some(solver)
}

/// How far the carrier is from the given one: the shift at which the lines of low order account for most.
fn carrier_shift(
    surface: &Surface,
    readings: &[Reading],
    floor: f32,
    options: &Options,
    tuned: f64,
) -> f64 {
    let Some(solver) = given_emissions(
        surface.width,
        &Options {
            spurs: Vec::new(),
            ..options.clone()
        },
        0.0,
    ) else {
        return 0.0;
    };
    let lines = possible(surface.diagram, &solver, [tuned, surface.rbw], 5, 0);
    let support = |shift: f64| {
        let mut given = vec![0.0; readings.len()];
        for line in &lines {
            let line = Line {
                rest: line.rest + f64::from(line.z3) * shift,
                ..line.clone()
            };
            let near = readings.iter().filter(|reading| line.is_near(reading.at));
            let mut rises: Vec<f32> = near
                .map(|reading| reading.level + line.loss(reading.at, 0.0) - floor)
                .collect();
            let rise = quantile(&mut rises, 0.15)
                .filter(|_| rises.len() >= MIN_CUTS)
                .unwrap_or(0.0);
            for (given, reading) in given.iter_mut().zip(readings).filter(|_| rise > 0.0) {
                *given = f32::max(
                    *given,
                    (rise - line.loss(reading.at, 0.0)).min(reading.level - floor),
                );
            }
        }
        given.iter().sum::<f32>()
    };
    let best = |centre: f64, reach: f64, step: f64| {
        let steps = (reach / step).min(400.0) as i32;
        let shifts = (-steps..=steps)
            .map(|index| centre + f64::from(index) * step)
            .map(|shift| (shift, support(shift)));
        shifts
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    };
    let (coarse, _) = best(
        0.0,
        (4.0 * surface.rbw).max(CARRIER_DOUBT * solver.hz[0]),
        surface.rbw / 6.0,
    );
    let (shift, score) = best(coarse, surface.rbw / 6.0, surface.rbw / 60.0);
    if score > 1.01 * support(0.0) + NOTICED {
        shift
    } else {
        0.0
    }
}

impl<'a> Plane<'a> {
    /// `None` for a diagram that is not a two-tone one, or is mostly measured.
    pub fn of_sparse(
        diagram: &'a Diagram,
        options: &Options,
    ) -> Result<Option<Self>, AnalysisError> {
        if !diagram.conditions.two_tone || 2 * diagram.coverage().measured > diagram.levels().len()
        {
            return Ok(None);
        }
        let mut surface = Surface::new(diagram, options)?;
        surface.normalize(1);
        let (tuned, width) = (
            surface.tuned_hz.ok_or(AnalysisError::NotTuned)?,
            diagram.columns().len(),
        );
        let reading = |(index, &level): (usize, &f32)| Reading {
            index,
            at: [
                diagram.f1()[index / width],
                diagram.columns()[index % width],
            ],
            level,
        };
        let readings: Vec<Reading> = diagram
            .levels()
            .iter()
            .enumerate()
            .filter(|(_, level)| level.is_finite())
            .map(reading)
            .collect();
        let floor = surface.floor[0] + surface.noise.bias;
        let shift = carrier_shift(&surface, &readings, floor, options, tuned);
        let solver =
            given_emissions(surface.width, options, shift).ok_or(AnalysisError::NoCarrier)?;
        let mut lines = possible(
            diagram,
            &solver,
            [tuned, surface.rbw],
            options.max_order + FURTHER_ORDERS,
            MAX_SPURS,
        );
        for line in &mut lines {
            line.probes = (0..readings.len())
                .filter(|&index| line.is_near(readings[index].at))
                .collect();
        }
        let threshold = sigmas(options.false_alarm / lines.len().max(1) as f64);
        let lines = lines
            .into_iter()
            .map(|line| (line, Verdict::Absent))
            .collect();
        let mut plane = Self {
            surface,
            solver,
            readings,
            floor,
            lines,
            threshold,
        };
        plane.judge_all();
        plane.settle_floor();
        plane.judge_all();
        Ok(Some(plane))
    }

    /// Most of the readings lie on lines, so the floor is taken again from those that do not.
    fn settle_floor(&mut self) {
        let is_dark =
            |reading: &&Reading| self.explained(reading.at, usize::MAX) < self.floor - 8.0;
        let mut dark: Vec<f32> = self
            .readings
            .iter()
            .filter(is_dark)
            .map(|reading| reading.level)
            .collect();
        if dark.len() >= 30 {
            let [low, middle, high] =
                [0.1587, 0.5, 0.8413].map(|share| quantile(&mut dark, share).unwrap_or(self.floor));
            dark.retain(|&level| level < middle + 3.0 * (middle - low));
            self.floor = mean(dark).unwrap_or(middle);
            self.surface.floor.fill(self.floor);
            self.surface.noise = Noise {
                sigma: (0.55 * (high - low)).min(1.3 * (middle - low)).max(0.3),
                bias: 0.0,
                ..self.surface.noise
            };
        }
    }

    /// The most that the lines which are present, other than `but`, give a cell.
    pub fn explained(&self, at: [f64; 2], but: usize) -> f32 {
        let given = |(index, (line, verdict)): (usize, &(Line, Verdict))| match *verdict {
            Verdict::Present(level) if index != but => line.gives(level, at),
            _ => f32::NEG_INFINITY,
        };
        self.lines
            .iter()
            .enumerate()
            .map(given)
            .fold(f32::NEG_INFINITY, f32::max)
    }

    /// What a line's level cannot be much above, by its darkest cells. Noise can darken a weak line's cell.
    fn ceiling(&self, line: &Line) -> f32 {
        let level = |reading: Reading| reading.level.max(self.floor) + line.loss(reading.at, 1.0);
        quantile(
            &mut line
                .probes
                .iter()
                .map(|&probe| level(self.readings[probe]))
                .collect::<Vec<_>>(),
            0.12,
        )
        .unwrap_or(f32::INFINITY)
    }

    /// The readings near a line that the other lines do not account for.
    fn clear_probes(&self, index: usize) -> Vec<Reading> {
        let (line, ceiling) = (&self.lines[index].0, self.ceiling(&self.lines[index].0));
        let is_clear = |reading: &Reading| {
            self.explained(reading.at, index)
                < (reading.level.min(ceiling) - CLEAR).max(self.floor - 3.0)
        };
        line.probes
            .iter()
            .map(|&probe| self.readings[probe])
            .filter(is_clear)
            .collect()
    }

    fn judge(&self, index: usize) -> Verdict {
        let (line, sigma) = (&self.lines[index].0, self.surface.noise.sigma);
        let (ceiling, clear) = (self.ceiling(line), self.clear_probes(index));
        // Neighbouring cells could be lit by one crossing line, so they count as one place.
        let apart = |a: &Reading, b: &Reading| {
            (a.at[0] - b.at[0]).hypot(a.at[1] - b.at[1]) > 1.5 * self.surface.width
        };
        let mut places: Vec<Reading> = Vec::new();
        let mut nearest_first = clear.clone();
        nearest_first.sort_by(|a, b| line.distance(a.at).total_cmp(&line.distance(b.at)));
        for reading in nearest_first {
            places.extend(
                places
                    .iter()
                    .all(|place| apart(place, &reading))
                    .then_some(reading),
            );
        }
        let rises: Vec<f32> = places
            .iter()
            .map(|place| (place.level - self.floor) / sigma)
            .collect();
        let typical = median_of(rises.iter().copied())
            .unwrap_or(0.0)
            .min(rises.iter().sum::<f32>() / rises.len().max(1) as f32);
        let is_dark = |rise: &&f32| **rise < 0.4 * typical - 0.5;
        let is_even = rises.iter().filter(is_dark).count() * 6 <= rises.len().saturating_sub(1);
        let count = (rises.len() as f32).sqrt();
        let own = |place: &Reading| place.level + line.loss(place.at, 0.0);
        // Given what its cells show, the most that it could stand above the floor.
        let room = places
            .iter()
            .map(|place| own(place) - self.floor)
            .sum::<f32>()
            / rises.len().max(1) as f32
            + 1.3 * sigma / count;
        if rises.len() >= MIN_CUTS
            && is_even
            && typical * count >= self.threshold
            && ceiling > self.floor + 2.0
        {
            Verdict::Present(
                places
                    .iter()
                    .map(own)
                    .fold(f32::NEG_INFINITY, f32::max)
                    .min(ceiling + 10.0),
            )
        } else if ceiling + sigma > self.floor + NOTICED
            && room > NOTICED
            && rises.len() < 4 * MIN_CUTS
        {
            Verdict::Open(ceiling)
        } else {
            Verdict::Absent
        }
    }

    /// The strongest go first, so that they explain their cells. A line that owed its cells to one
    /// that was taken after it loses them in the second pass.
    fn judge_all(&mut self) {
        let priority = |line: &Line| {
            let level = |&probe: &usize| {
                self.readings[probe].level + line.loss(self.readings[probe].at, -1.0)
            };
            quantile(&mut line.probes.iter().map(level).collect::<Vec<_>>(), 0.12)
                .unwrap_or(self.floor)
                - 0.7 * line.rank as f32
        };
        let mut order: Vec<(f32, usize)> = self
            .lines
            .iter()
            .map(|(line, _)| priority(line))
            .zip(0..)
            .collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        for &(_, index) in order.iter().chain(order.iter().rev()).chain(&order) {
            self.lines[index].1 = self.judge(index);
        }
    }

    /// The peaks that no line accounts for.
    pub fn strays(&self) -> Vec<Reading> {
        let (levels, width) = (
            self.surface.diagram.levels(),
            self.surface.diagram.columns().len(),
        );
        let least = self.floor + (NOTICED + 4.0).max(4.0 * self.surface.noise.sigma);
        let is_top = |reading: &Reading| {
            let beside = [
                reading.index.wrapping_sub(1),
                reading.index + 1,
                reading.index.wrapping_sub(width),
                reading.index + width,
            ];
            beside.into_iter().all(|index| {
                levels
                    .get(index)
                    .is_none_or(|&level| level.is_nan() || level <= reading.level)
            })
        };
        let is_stray = |reading: &&Reading| {
            reading.level > least
                && is_top(reading)
                && reading.level > self.explained(reading.at, usize::MAX) + 9.0
        };
        self.readings.iter().filter(is_stray).copied().collect()
    }

    pub fn scene(self) -> Scene<'a> {
        let averaging = self.surface.diagram.conditions.average_type;
        let noise_dbm = noise::power_dbm(self.floor.into(), averaging);
        let ridge = |(index, (line, _)): (usize, &(Line, Verdict))| {
            let clear = self.clear_probes(index);
            let least = clear
                .iter()
                .map(|reading| line.loss(reading.at, 0.0))
                .fold(f32::INFINITY, f32::min);
            let nearest = clear
                .iter()
                .filter(|reading| line.loss(reading.at, 0.0) <= least + 1.5);
            let snr = |reading: &Reading| {
                noise::snr_db((reading.level - self.floor).into(), averaging) as f32
                    + line.loss(reading.at, 0.0)
            };
            let snrs: Vec<f32> = nearest.map(snr).collect();
            let (usual, highest) = (
                median_of(snrs.iter().copied()).unwrap_or(0.0),
                snrs.iter().copied().fold(0.0, f32::max),
            );
            let peak = if highest > usual + 2.0 + 2.0 * self.surface.noise.sigma {
                highest
            } else {
                usual
            };
            let [level_dbm, peak_dbm] = [usual, peak].map(|db| noise_dbm + f64::from(db));
            let (direction, u) = line.direction();
            Ridge::of_cells(
                &self.surface,
                direction,
                u,
                Strength {
                    width: None,
                    level_dbm,
                    peak_dbm,
                    snr_db: Some(usual.into()),
                    may_be_higher: peak > usual,
                },
            )
        };
        let present = self
            .lines
            .iter()
            .enumerate()
            .filter(|(_, (_, verdict))| matches!(verdict, Verdict::Present(_)));
        let (ridges, stray_peaks) = (present.map(ridge).collect(), Some(self.strays().len()));
        Scene {
            surface: self.surface,
            ridges,
            solver: self.solver,
            anomalies: Vec::new(),
            spots: Vec::new(),
            stray_peaks,
        }
    }
}
