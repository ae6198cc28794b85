//! Lists the products that can cross a two-tone diagram, and the level that each would give a cell.

use crate::{
    analysis::recognition::{
        Options,
        naming::{Emission, SPUR_ORDER_PENALTY, Solver},
        surface::{Direction, GAUSSIAN_LOSS_DB},
    },
    data::{Coefficients, Diagram, ends},
};

/// A cell is near a line if the filter's loss there is at most this.
const NEAR_LOSS_DB: f32 = 7.0;

/// Products up to this order are expected to be strong.
pub const STRONG_MAX_ORDER: u32 = 5;
/// Real filters and sources have skirts, so the loss beside a line is taken as at most this.
const SKIRT_LOSS_DB: f32 = 50.0;
/// That limit grows by this with the distance from the line.
const SKIRT_DB_PER_RBW: f32 = 6.0;
/// How far a product without the carrier or a spur may be from its predicted position.
const POSITION_ERROR_RBWS: f64 = 0.04;
/// Each order of the carrier or of a spur adds this to that error.
const ERROR_PER_ORDER_RBWS: f64 = 0.02;
/// Parallel products within this distance cannot be told apart.
const COINCIDENT_RBWS: f64 = 0.3;
/// The uncertainty of the frequency of a given emission.
const GIVEN_ERROR_WIDTHS: f64 = 0.02;

/// A product that could be in view: z·(f1, f2) + `rest` is its distance from the analyzer's
/// frequency.
#[derive(Clone)]
pub struct PossibleProduct {
    pub z: [i32; 2],
    pub z3: i32,
    pub rest: f64,
    pub rbw: f64,
    /// How far off it may be, given how well the emissions are known.
    pub slack: f64,
    /// Of two lines that lie together, the one with the lower rank is taken.
    pub rank: u32,
    /// The readings near it.
    pub probes: Vec<usize>,
}

impl PossibleProduct {
    pub fn distance(&self, at: [f64; 2]) -> f64 {
        (f64::from(self.z[0]) * at[0] + f64::from(self.z[1]) * at[1] + self.rest).abs()
    }

    /// The filter's loss at a cell, in dB. `slacks` times `slack` is added to the distance.
    pub fn loss(&self, at: [f64; 2], slacks: f64) -> f32 {
        (GAUSSIAN_LOSS_DB * ((self.distance(at) + slacks * self.slack).max(0.0) / self.rbw).powi(2))
            as f32
    }

    pub fn is_near(&self, at: [f64; 2]) -> bool {
        self.loss(at, 0.0) <= NEAR_LOSS_DB
    }

    /// The highest level that the product can give a cell, if its own level is `level`.
    pub fn gives(&self, level: f32, at: [f64; 2]) -> f32 {
        level
            - self
                .loss(at, -1.0)
                .min(SKIRT_LOSS_DB + SKIRT_DB_PER_RBW * (self.distance(at) / self.rbw) as f32)
    }

    pub fn direction(&self) -> (Direction, f64) {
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

/// The products that cross the diagram, by rank. Of coinciding products, only the first is kept.
pub fn possible(
    diagram: &Diagram,
    solver: &Solver,
    [tuned, rbw]: [f64; 2],
    max_order: u32,
    max_spurs: u32,
) -> Vec<PossibleProduct> {
    let limit = max_order as i32;
    let carrier = solver.hz[0];
    let [f1, f2] = [diagram.f1(), diagram.columns()].map(ends);
    let mut lines = Vec::new();
    let pairs = (-limit..=limit)
        .flat_map(|z1| (z1.abs() - limit..=limit - z1.abs()).map(move |z2| [z1, z2]));
    for z in pairs.filter(|z| *z != [0, 0]) {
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
            for z3 in (first.ceil() as i32).max(-limit)..=(last.floor() as i32).min(limit) {
                let own = z3.unsigned_abs() + spurs.weight();
                let order = z[0].unsigned_abs() + z[1].unsigned_abs() + own;
                let rest = f64::from(z3) * carrier + solver.offset(&spurs) - tuned;
                let slack = rbw * (POSITION_ERROR_RBWS + ERROR_PER_ORDER_RBWS * f64::from(own));
                lines.extend((order <= max_order).then(|| PossibleProduct {
                    z,
                    z3,
                    rest,
                    rbw,
                    slack,
                    rank: order + SPUR_ORDER_PENALTY * spurs.weight(),
                    probes: Vec::new(),
                }));
            }
        }
    }
    lines.sort_by_key(|line| line.rank);
    let mut kept: Vec<(PossibleProduct, (Direction, f64))> = Vec::new();
    for line in lines {
        let (direction, u) = line.direction();
        let speed =
            f64::from(line.z[0].abs().max(line.z[1].abs()) / direction.p.abs().max(direction.q));
        if kept.iter().all(|(_, other)| {
            other.0 != direction || (other.1 - u).abs() * speed > COINCIDENT_RBWS * rbw
        }) {
            kept.push((line, (direction, u)));
        }
    }
    kept.into_iter().map(|(line, _)| line).collect()
}

/// The emissions as given, or `None` without a carrier.
pub fn given_emissions(width: f64, options: &Options, shift: f64) -> Option<Solver> {
    let mut solver = Solver::new(width, options.max_order);
    let carrier = options.carrier?;
    let sigma = GIVEN_ERROR_WIDTHS * width;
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
