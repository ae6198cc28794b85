//! Diagrams of modulated carriers, drawn from a model that shares nothing with the simulator.
//!
//! A product's spectrum is the carrier's, convolved with itself once for each further carrier in it.
//! Regrowth adds the same with two more.

use rand::{Rng, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rimlab::{
    analysis::{Options, recognize},
    data::{AverageType, Conditions, Diagram, Kind, Recognition},
    units::{linspace, to_db, to_power},
};

use crate::{
    random::seeds,
    scene::{Random, Scene},
};

/// A spectrum's steps in one RBW.
const STEPS: f64 = 8.0;

/// Shares of the power, in an odd number of steps around the centre.
type Shape = Vec<f64>;

fn shape(reach: f64, density: impl Fn(f64) -> f64) -> Shape {
    let reach = (reach * STEPS).ceil() as i32;
    let shape: Shape = (-reach..=reach)
        .map(|step| density(f64::from(step) / STEPS))
        .collect();
    shape
        .iter()
        .map(|share| share / shape.iter().sum::<f64>())
        .collect()
}

fn convolved(a: &[f64], b: &[f64]) -> Shape {
    let mut sum = vec![0.0; a.len() + b.len() - 1];
    for (i, x) in a.iter().enumerate() {
        sum[i..]
            .iter_mut()
            .zip(b)
            .for_each(|(sum, y)| *sum += x * y);
    }
    sum
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Modulation {
    Ofdm,
    /// By data, which gives a bell.
    Fsk,
    /// By a slow tone, which gives two horns.
    Fm,
}

struct Line {
    z1: i32,
    offset: f64,
    dbm: f64,
    /// What the filter passes at each step, as a share of the power.
    seen: Shape,
    is_like_noise: bool,
}

struct Wide {
    modulation: Modulation,
    /// In RBW.
    width: f64,
    rbw: f64,
    carrier: f64,
    f1: Vec<f64>,
    columns: Vec<f64>,
    floor_dbm: f64,
    lines: Vec<Line>,
}

impl Wide {
    fn new(random: &mut Random) -> Self {
        let modulation = [
            Modulation::Ofdm,
            Modulation::Ofdm,
            Modulation::Fsk,
            Modulation::Fm,
        ][random.random_range(0..4)];
        let width = 2.0 * 15_f64.powf(random.random());
        let carrier = 10_f64.powf(random.random_range(8.0..9.7));
        let (span, columns) = (
            carrier * random.random_range(0.05..0.25),
            random.random_range(701..=1201),
        );
        let start = carrier - span * random.random_range(0.42..0.58);
        let rbw = span / columns as f64 * random.random_range(1.2..2.4);
        let regrowth = to_power(random.random_range(-50.0..-22.0));
        let of_carriers = |count: i32| -> Shape {
            let (flat, width) = (
                shape(width / 2.0, |x| f64::from(x.abs() <= width / 2.0)),
                width * f64::from(count),
            );
            let times = |count: i32| (0..count).fold(vec![1.0], |all, _| convolved(&all, &flat));
            match modulation {
                Modulation::Ofdm => {
                    let (own, mut all) = (times(count), times(count + 2));
                    all.iter_mut().for_each(|share| *share *= regrowth);
                    let margin = (all.len() - own.len()) / 2;
                    all[margin..]
                        .iter_mut()
                        .zip(own)
                        .for_each(|(all, own)| *all += own * (1.0 - regrowth));
                    all
                }
                _ if count == 0 => vec![1.0],
                Modulation::Fsk => {
                    shape(1.2 * width, |x| (-0.5 * (5.15 * x / width).powi(2)).exp())
                }
                Modulation::Fm => shape(width / 2.0, |x| {
                    (1.02 - (2.0 * x / width).powi(2)).max(0.02).powf(-0.5)
                }),
            }
        };
        let filter: Shape = (-32..=32)
            .map(|step| to_power(-12.04 * (f64::from(step) / STEPS).powi(2)))
            .collect();
        let line = |z1: i32, z3: i32, shift: f64, dbm: f64| Line {
            z1,
            offset: f64::from(z3) * carrier + shift,
            dbm,
            seen: convolved(
                &if shift == 0.0 {
                    of_carriers(z3.abs())
                } else {
                    vec![1.0]
                },
                &filter,
            ),
            is_like_noise: modulation == Modulation::Ofdm && z3 != 0 && shift == 0.0,
        };
        let (power, first, per_order) = (
            random.random_range(10.0..20.0),
            random.random_range(20.0..40.0),
            random.random_range(12.0..22.0),
        );
        let mut lines = vec![
            line(0, 1, 0.0, power),
            line(1, 0, 0.0, power - random.random_range(15.0..30.0)),
        ];
        for z1 in [-3_i32, -2, -1, 2, 3, 4] {
            lines.push(line(
                z1,
                1 - z1,
                0.0,
                power - first - per_order * f64::from(z1.abs() - 1)
                    + random.random_range(-3.0..3.0),
            ));
        }
        if random.random_bool(0.4) {
            lines.push(line(
                0,
                1,
                span * random.random_range(0.2..0.38),
                power - random.random_range(45.0..65.0),
            ));
        }
        let (f1, columns) = (
            linspace(start, start + span, random.random_range(81..=201)),
            linspace(start, start + span, columns),
        );
        Self {
            modulation,
            width,
            rbw,
            carrier,
            f1,
            columns,
            floor_dbm: random.random_range(-85.0..-70.0),
            lines,
        }
    }

    fn draw(&self, random: &mut Random, conditions: Conditions) -> Diagram {
        let (averages, ripple_db, tilt_db) = (
            random.random_range(2..=12),
            random.random_range(0.0..0.7),
            random.random_range(-5.0..5.0),
        );
        let mut levels = Vec::new();
        for (&f1, (column, &x)) in self.f1.iter().flat_map(|f1| {
            self.columns
                .iter()
                .enumerate()
                .map(move |column| (f1, column))
        }) {
            let share = column as f64 / self.columns.len() as f64;
            let mut powers = [0.0, to_power(self.floor_dbm + tilt_db * (share - 0.5))];
            for line in &self.lines {
                let step = ((x - f64::from(line.z1) * f1 - line.offset) / self.rbw * STEPS
                    + (line.seen.len() / 2) as f64)
                    .round();
                if let Some(seen) = line.seen.get(step as usize).filter(|_| step >= 0.0) {
                    powers[usize::from(line.is_like_noise)] += to_power(line.dbm) * seen;
                }
            }
            let amplitude = (2.0 * powers[0] / powers[1]).sqrt();
            let sweep = |_| {
                if amplitude < 0.01 {
                    return random.sample::<f64, _>(Exp1);
                }
                let [i, q]: [f64; 2] =
                    [random.sample(StandardNormal), random.sample(StandardNormal)];
                ((amplitude + i).powi(2) + q * q) / 2.0
            };
            let mean_db = match conditions.average_type {
                AverageType::Log => to_db((0..averages).map(sweep).product()) / f64::from(averages),
                AverageType::Power => {
                    to_db((0..averages).map(sweep).sum::<f64>() / f64::from(averages))
                }
            };
            levels.push((to_db(powers[1]) + mean_db + ripple_db * (40.0 * share).sin()) as f32);
        }
        Diagram::new(self.f1.clone(), self.columns.clone(), levels, conditions).unwrap()
    }

    /// Its top is 12 dB over the floor.
    fn is_clear(&self, line: &Line) -> bool {
        line.dbm + to_db(line.seen.iter().copied().fold(0.0, f64::max)) > self.floor_dbm + 12.0
    }

    fn matches(&self, line: &Line, z1: i32, offset_hz: f64) -> bool {
        line.z1 == z1
            && (line.offset - offset_hz).abs() < (self.width * self.rbw).max(3.0 * self.rbw)
    }

    fn has_anything_false(&self, found: &Recognition) -> bool {
        let is_false = |c: &rimlab::data::Component| {
            !self
                .lines
                .iter()
                .any(|line| self.matches(line, c.z1, c.offset_hz))
        };
        found.components.iter().any(is_false) || !found.anomalies.is_empty()
    }
}

#[test]
fn wide_products_are_named_with_their_whole_power_and_little_is_false() {
    let (mut clear, mut right, mut false_scenes, mut wrong_widths) = (0, 0, 0, 0);
    for seed in seeds(20) {
        let mut random = Random::seed_from_u64(seed);
        let scene = Wide::new(&mut random);
        let conditions = Conditions {
            rbw_hz: Some(scene.rbw).filter(|_| seed % 4 != 3),
            average_type: if seed % 3 == 0 {
                AverageType::Power
            } else {
                AverageType::Log
            },
            ..Conditions::default()
        };
        let found = recognize(&scene.draw(&mut random, conditions), &Options::default()).unwrap();
        let name = format!(
            "seed {seed}, {:?} of {:.1} RBW",
            scene.modulation, scene.width
        );
        for line in scene.lines.iter().filter(|line| scene.is_clear(line)) {
            let component = found
                .components
                .iter()
                .find(|c| scene.matches(line, c.z1, c.offset_hz) && c.kind != Kind::Unexplained);
            let error_db = component.map(|component| component.level_dbm - line.dbm);
            clear += 1;
            match error_db.filter(|db| db.abs() <= 1.0) {
                Some(_) => right += 1,
                None => println!("{name}: z1 = {} is off by {error_db:.1?}", line.z1),
            }
        }
        // An FM carrier's horns and a bell's tails make its width a matter of definition.
        if scene.modulation == Modulation::Ofdm {
            let carrier = found
                .components
                .iter()
                .find(|c| c.kind == Kind::Fundamental);
            let width = carrier.and_then(|c| c.bandwidth_hz).unwrap_or(0.0) / scene.rbw;
            if (width / scene.width - 1.0).abs() > 0.2 {
                println!("{name}: the carrier's width is {width:.1} RBW");
                wrong_widths += 1;
            }
        }
        if scene.has_anything_false(&found) {
            let lines: Vec<_> = found
                .components
                .iter()
                .map(|c| {
                    (
                        c.z1,
                        ((c.offset_hz - f64::from(1 - c.z1) * scene.carrier) / scene.rbw).round(),
                        c.level_dbm,
                    )
                })
                .collect();
            println!(
                "{name}: false among {lines:?} and {} anomalies",
                found.anomalies.len()
            );
            false_scenes += 1;
        }
    }
    println!(
        "{right} of {clear} clear lines within 1 dB, and {false_scenes} of {} scenes with anything false",
        seeds(20).end
    );
    assert!(100 * right >= 95 * clear && 20 * false_scenes <= seeds(20).end);
    assert!(20 * wrong_widths <= seeds(20).end);
}

#[test]
fn a_steady_signal_that_comes_and_goes_is_one_finding() {
    let scene = Scene::paper(1);
    let is_on = |f1: f64| (f1 / 2e6) as u32 % 20 < 8;
    let diagram = scene.draw_with(|f1, x| {
        (
            if is_on(f1) {
                scene.tone(x - 1863.3e6, -45.0)
            } else {
                0.0
            },
            0.0,
        )
    });
    let found = recognize(&diagram, &Options::default()).unwrap();
    assert_eq!(
        (found.components.len(), found.anomalies.len()),
        (2, 1),
        "{found:?}"
    );
    assert!(
        found.anomalies[0].comes_and_goes && (found.anomalies[0].fr_hz[0] - 1863.3e6).abs() < 1e6
    );
}
