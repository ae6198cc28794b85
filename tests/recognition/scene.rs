//! Draws diagrams from a list of lines. It shares nothing with the simulator.

use rand::{Rng, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rimlab::{
    data::{Component, Conditions, Diagram, Recognition, nearest_index},
    formats::{diagram_csv, write_file},
    units::{linspace, to_db, to_power},
};

pub type Random = Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub z1: i32,
    pub z2: i32,
    pub offset: f64,
    pub dbm: f64,
}

pub fn line(z1: i32, offset: f64, dbm: f64) -> Line {
    Line {
        z1,
        z2: 0,
        offset,
        dbm,
    }
}

#[derive(Clone, Debug)]
pub struct Scene {
    pub seed: u64,
    pub carrier: f64,
    pub spurs: Vec<f64>,
    pub f1: Vec<f64>,
    pub columns: Vec<f64>,
    pub tuned: Option<f64>,
    pub rbw: f64,
    pub averages: u32,
    pub floor_dbm: f64,
    /// Across the whole span, in dB.
    pub floor_tilt: f64,
    /// Of the path, on signals and floor alike: amplitude in dB, and periods across the span.
    pub ripple: (f64, f64),
    /// The skirts of the two strongest lines, in dBc, three RBW from the line.
    pub skirts_dbc: f64,
    pub lines: Vec<Line>,
}

impl Scene {
    /// The paper's grid, with the carrier and the test signal.
    pub fn paper(seed: u64) -> Self {
        Self {
            seed,
            carrier: 2e9,
            spurs: Vec::new(),
            f1: linspace(1.8e9, 2.2e9, 201),
            columns: linspace(1.8e9, 2.2e9, 1001),
            tuned: None,
            rbw: 820e3,
            averages: 10,
            floor_dbm: -72.0,
            floor_tilt: 0.0,
            ripple: (0.0, 0.0),
            skirts_dbc: -200.0,
            lines: vec![line(0, 2e9, 17.0), line(1, 0.0, -12.0)],
        }
    }

    /// A transmitter and a sweep with everything drawn at random.
    pub fn random(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let carrier = 10_f64.powf(random.random_range(7.7..9.8));
        let span = carrier * random.random_range(0.02..0.25);
        let start = carrier - span * random.random_range(0.35..0.65);
        let (rows, columns) = (
            random.random_range(61..=201),
            random.random_range(401..=1001),
        );
        let mut f1 = linspace(start, start + span, rows);
        if random.random_bool(0.2) {
            f1.iter_mut()
                .for_each(|hz| *hz += span / rows as f64 * random.random_range(-0.4..0.4));
        }
        let power = random.random_range(10.0..20.0);
        let mut scene = Self {
            carrier,
            f1,
            columns: linspace(start, start + span, columns),
            rbw: span / columns as f64 * random.random_range(0.4..3.0),
            averages: random.random_range(1..=10),
            floor_dbm: random.random_range(-80.0..-65.0),
            floor_tilt: random.random_range(-8.0..8.0),
            ripple: (
                random.random_range(0.0..1.5),
                random.random_range(1.0..12.0),
            ),
            skirts_dbc: random.random_range(-110.0..-65.0),
            lines: vec![
                line(0, carrier, power),
                line(1, 0.0, power - random.random_range(15.0..30.0)),
            ],
            ..Self::paper(seed)
        };
        // Each spur's sidebands: (distance from the carrier, dBc), the carrier itself first.
        let mut sidebands = vec![(0.0, 0.0)];
        for _ in 0..random.random_range(0..=3) {
            let (distance, dbc) = (
                span * random.random_range(0.04..0.3),
                random.random_range(-55.0..-35.0),
            );
            if sidebands
                .iter()
                .all(|(other, _): &(f64, f64)| (other.abs() - distance).abs() > 8.0 * scene.width())
            {
                sidebands.extend([
                    (distance, dbc),
                    (-distance, dbc - random.random_range(-6.0..6.0)),
                ]);
            }
        }
        let (first, per_order) = (
            random.random_range(18.0..35.0),
            random.random_range(14.0..25.0),
        );
        for &(distance, dbc) in &sidebands {
            if distance != 0.0 {
                scene.spurs.push(carrier + distance);
                scene.lines.push(line(0, carrier + distance, power + dbc));
            }
            for z1 in (-4..=4_i32).filter(|&z1| z1 != 0 && (z1 != 1 || distance != 0.0)) {
                let dbm = power + dbc - first - per_order * f64::from(z1.abs() - 1)
                    + random.random_range(-3.0..3.0);
                scene
                    .lines
                    .push(line(z1, f64::from(1 - z1) * carrier + distance, dbm));
            }
        }
        scene.spurs.sort_by(f64::total_cmp);
        scene
    }

    pub fn bin(&self) -> f64 {
        self.columns[1] - self.columns[0]
    }

    pub fn width(&self) -> f64 {
        self.rbw.max(self.bin())
    }

    fn share(&self, x: f64) -> f64 {
        if self.tuned.is_some() {
            0.5
        } else {
            (x - self.columns[0]) / (self.columns[self.columns.len() - 1] - self.columns[0])
        }
    }

    /// How far a line is from the analyzer's frequency at a cell.
    fn detuning(&self, line: &Line, f1: f64, x: f64) -> f64 {
        (f64::from(line.z1) * f1 + f64::from(line.z2) * x + line.offset - self.tuned.unwrap_or(x))
            .abs()
    }

    /// In milliwatts, skirts included.
    fn noise(&self, f1: f64, x: f64) -> f64 {
        let skirt = |line: &Line| {
            to_power(line.dbm + self.skirts_dbc) * 10.0
                / (1.0 + (self.detuning(line, f1, x) / self.rbw).powi(2))
        };
        to_power(self.floor_dbm + self.floor_tilt * (self.share(x) - 0.5))
            + self.lines.iter().take(2).map(skirt).sum::<f64>()
    }

    /// What a tone gives a cell: a Gaussian filter, behind a peak detector when swept.
    pub fn tone(&self, detuning: f64, dbm: f64) -> f64 {
        let rbws = (detuning.abs()
            - if self.tuned.is_some() {
                0.0
            } else {
                self.bin() / 2.0
            })
        .max(0.0)
            / self.rbw;
        if rbws > 4.0 {
            0.0
        } else {
            to_power(dbm - 12.04 * rbws * rbws)
        }
    }

    pub fn draw(&self) -> Diagram {
        self.draw_with(|_, _| (0.0, 0.0))
    }

    /// `extra` gives each cell more signal and more noise, in milliwatts.
    pub fn draw_with(&self, extra: impl Fn(f64, f64) -> (f64, f64)) -> Diagram {
        let mut random = Random::seed_from_u64(!self.seed);
        let mut levels = Vec::new();
        for &f1 in &self.f1 {
            for &x in &self.columns {
                let (more_signal, more_noise) = extra(f1, x);
                let signal = self
                    .lines
                    .iter()
                    .map(|line| self.tone(self.detuning(line, f1, x), line.dbm))
                    .sum::<f64>()
                    + more_signal;
                let noise = self.noise(f1, x) + more_noise;
                let amplitude = (2.0 * signal / noise).sqrt();
                let mut sweep = || {
                    if amplitude < 0.01 {
                        return random.sample::<f64, _>(Exp1);
                    }
                    let [i, q]: [f64; 2] =
                        [random.sample(StandardNormal), random.sample(StandardNormal)];
                    ((amplitude + i).powi(2) + q * q) / 2.0
                };
                let product: f64 = (0..self.averages).map(|_| sweep()).product();
                let ripple =
                    self.ripple.0 * (std::f64::consts::TAU * self.ripple.1 * self.share(x)).sin();
                let dbm = to_db(noise) + to_db(product) / f64::from(self.averages) + ripple;
                levels.push(((dbm * 10.0).round() / 10.0) as f32);
            }
        }
        let conditions = Conditions {
            two_tone: self.tuned.is_some(),
            tuned_hz: self.tuned,
            ..Conditions::default()
        };
        let diagram =
            Diagram::new(self.f1.clone(), self.columns.clone(), levels, conditions).unwrap();
        // To look at a scene that a test complains of.
        if std::env::var("RIMLAB_SAVE_SCENE")
            .is_ok_and(|seeds| seeds.split(',').any(|seed| seed == self.seed.to_string()))
        {
            let path = std::env::temp_dir().join(format!("scene-{}.csv", self.seed));
            write_file(&path, |file| diagram_csv::write(&diagram, file)).unwrap();
        }
        diagram
    }

    /// Whether a line stands 12 dB above the noise in 6 rows or more, and clear of stronger parallel lines.
    pub fn is_clear(&self, line: &Line) -> bool {
        let inner = self.columns[0] + 2.0 * self.width()
            ..self.columns[self.columns.len() - 1] - 2.0 * self.width();
        let (slope, rest) = self.tuned.map_or((-1.0, line.offset), |tuned| {
            (f64::from(line.z2), line.offset - tuned)
        });
        let points: Vec<(f64, f64)> = if slope == 0.0 {
            let f1 = -rest / f64::from(line.z1);
            self.columns
                .iter()
                .map(|&x| (f1, x))
                .filter(|_| inner.contains(&f1))
                .collect()
        } else {
            self.f1
                .iter()
                .map(|&f1| (f1, -(f64::from(line.z1) * f1 + rest) / slope))
                .collect()
        };
        let others = |f1: f64, x: f64| {
            let others = self.lines.iter().filter(|other| {
                (other.z1, other.z2, other.offset) != (line.z1, line.z2, line.offset)
            });
            let slack = |other: &Line| 1.5 * self.width() * f64::from(other.z2.abs().max(1));
            others
                .map(|other| {
                    self.tone(
                        (self.detuning(other, f1, x) - slack(other)).max(0.0),
                        other.dbm,
                    )
                })
                .sum::<f64>()
        };
        // In zero span, a line that passes between the cells reads low.
        let seen = |f1: f64, x: f64| {
            let (f1, x) = (
                self.f1[nearest_index(&self.f1, f1)],
                self.columns[nearest_index(&self.columns, x)],
            );
            to_db(self.tone(self.detuning(line, f1, x), line.dbm))
        };
        let clear = |&&(f1, x): &&(f64, f64)| {
            inner.contains(&x) && seen(f1, x) >= 12.0 + to_db(self.noise(f1, x) + others(f1, x))
        };
        points.iter().filter(clear).count() >= 6
    }

    pub fn matches(&self, line: &Line, component: &Component) -> bool {
        (line.z1, line.z2) == (component.z1, component.z2)
            && (line.offset - component.offset_hz).abs() <= 1.5 * self.width()
    }

    /// Whether the coefficients, with the scene's own frequencies, give exactly this line, and no
    /// others of a lower order do. Mirrored spurs give most lines more than one true name.
    pub fn is_named_rightly(
        &self,
        line: &Line,
        component: &Component,
        found: &Recognition,
    ) -> bool {
        let nearest = |hz: &f64| {
            let distance = |spur: &f64| (spur - hz).abs();
            self.spurs
                .iter()
                .copied()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .unwrap_or(f64::NAN)
        };
        let spurs: Vec<f64> = found.spurs_hz.iter().map(nearest).collect();
        let order_of = |z3: i32, z_spurs: &[i32]| {
            let terms = z_spurs.iter().zip(&spurs).filter(|(z, _)| **z != 0);
            let offset =
                f64::from(z3) * self.carrier + terms.map(|(&z, hz)| f64::from(z) * hz).sum::<f64>();
            let all = [line.z1, line.z2, z3]
                .into_iter()
                .chain(z_spurs.iter().copied());
            ((offset - line.offset).abs() < 1.0).then(|| all.map(i32::unsigned_abs).sum::<u32>())
        };
        // No line of a scene has more than one spur in it.
        let one_spur = |(index, z): (usize, i32)| {
            (0..spurs.len())
                .map(|k| if k == index { z } else { 0 })
                .collect::<Vec<i32>>()
        };
        let choices = (0..=spurs.len())
            .flat_map(|index| [(index, -1), (index, 1)])
            .map(one_spur);
        let least = choices
            .filter_map(|z_spurs| (-12..=12).find_map(|z3| order_of(z3, &z_spurs)))
            .min();
        let order = order_of(component.z3, &component.z_spurs);
        order.is_some() && order == component.order && order == least
    }

    pub fn find<'a>(&self, line: &Line, found: &'a Recognition) -> Option<&'a Component> {
        found
            .components
            .iter()
            .find(|component| self.matches(line, component))
    }

    pub fn false_lines<'a>(&self, found: &'a Recognition) -> Vec<&'a Component> {
        found
            .components
            .iter()
            .filter(|component| !self.lines.iter().any(|line| self.matches(line, component)))
            .collect()
    }
}
