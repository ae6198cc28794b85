//! Turns found lines into components, in the order of the paper's Table I.

use rayon::prelude::*;

use super::{
    Options, Scene,
    naming::{Name, Sighting},
    noise,
    ridge::Ridge,
    stats::median_of,
};
use crate::data::{Anomaly, Branch, Coefficients, Component, Kind, Recognition, ends};

/// An unexplained line is tried up to this far above the highest order, to tell the user what to
/// set.
const EXTRA_NAMING_ORDERS: u32 = 10;

/// The levels of lines and of the noise are rounded to 0.01 dB.
const LINE_LEVEL_STEPS_PER_DB: f64 = 100.0;
/// The levels of anomalies are rounded to 0.1 dB.
const ANOMALY_LEVEL_STEPS_PER_DB: f64 = 10.0;
/// Frequencies are rounded to a power of ten that gives at least this many steps in a line width.
const MIN_STEPS_PER_WIDTH: f64 = 50.0;

fn rounded(value: f64, per_unit: f64) -> f64 {
    (value * per_unit).round() / per_unit + 0.0
}

pub fn build(
    scene: &Scene,
    ridges: &[Ridge],
    anomalies: Vec<Anomaly>,
    options: &Options,
) -> Recognition {
    let Scene {
        surface, solver, ..
    } = scene;
    let mut ascending: Vec<usize> = (1..solver.hz.len()).collect();
    ascending.sort_by(|&a, &b| solver.hz[a].total_cmp(&solver.hz[b]));
    let table = Table {
        scene,
        ascending,
        threshold: options.threshold_dbm,
    };
    let mut components: Vec<Component> = ridges
        .par_iter()
        .map(|ridge| table.component(ridge))
        .collect();
    // A line that drifts can be found twice, side by side.
    components.sort_by(|a, b| b.level_dbm.total_cmp(&a.level_dbm));
    let mut seen = std::collections::HashSet::new();
    components.retain(|c| seen.insert((c.z1, c.z2, c.offset_hz.to_bits())));
    components.sort_by(|a, b| {
        let key = |c: &Component| {
            (
                c.below_threshold,
                c.kind,
                c.order,
                c.branch.is_none(),
                c.branch,
                c.z2.abs(),
                c.z1,
                c.z2,
            )
        };
        key(a)
            .cmp(&key(b))
            .then(a.offset_hz.total_cmp(&b.offset_hz))
    });
    let floor = median_of(
        surface
            .sample()
            .map(|index| surface.floor[index] + surface.noise.bias),
    )
    .or(surface.plain_floor_dbm);
    let level = |index: usize| {
        solver
            .emissions
            .get(index)?
            .dbm
            .map(|dbm| rounded(dbm, LINE_LEVEL_STEPS_PER_DB))
    };
    Recognition {
        carrier_hz: solver.hz.first().map(|&hz| table.hz(hz)),
        spurs_hz: table
            .ascending
            .iter()
            .map(|&index| table.hz(solver.hz[index]))
            .collect(),
        components,
        anomalies: anomalies
            .into_iter()
            .map(|anomaly| table.anomaly(anomaly))
            .collect(),
        spots: scene.spots.clone(),
        carrier_dbm: level(0),
        spurs_dbm: table.ascending.iter().map(|&index| level(index)).collect(),
        tuned_hz: surface.tuned_hz,
        noise_dbm: floor.map(|dbm| {
            rounded(
                noise::power_dbm(dbm.into(), surface.diagram.conditions.average_type),
                LINE_LEVEL_STEPS_PER_DB,
            )
        }),
        threshold_dbm: options.threshold_dbm,
        max_order: options.max_order,
        false_alarm: options.false_alarm,
        overload: surface.diagram.conditions.overload,
        fr_hz: Some(
            surface
                .tuned_hz
                .map_or(ends(surface.diagram.columns()), |hz| [hz, hz]),
        ),
        stray_peaks: scene.stray_peaks,
        sparse: surface.diagram.is_sparse(),
    }
}

struct Table<'a> {
    scene: &'a Scene<'a>,
    /// The solver's spurs, by frequency.
    ascending: Vec<usize>,
    threshold: Option<f64>,
}

impl Table<'_> {
    /// Rounds to a power of ten near a hundredth of a line's width, which is about the uncertainty.
    fn hz(&self, hz: f64) -> f64 {
        match 10_f64.powf(
            (self.scene.surface.width / MIN_STEPS_PER_WIDTH)
                .log10()
                .floor(),
        ) {
            step @ 1.0.. => (hz / step).round() * step + 0.0,
            step => rounded(hz, step.recip().round()),
        }
    }

    fn anomaly(&self, anomaly: Anomaly) -> Anomaly {
        let range = |range: [f64; 2]| range.map(|hz| self.hz(hz));
        let f1_hz = range(anomaly.f1_hz);
        let fr_hz = range(anomaly.fr_hz);
        let capture_hz = anomaly.capture_hz.map(range);
        Anomaly {
            f1_hz,
            fr_hz,
            capture_hz,
            level_dbm: rounded(anomaly.level_dbm, ANOMALY_LEVEL_STEPS_PER_DB),
            ..anomaly
        }
    }

    fn sorted(&self, coefficients: &Coefficients) -> Coefficients {
        let z_spurs = self
            .ascending
            .iter()
            .map(|&index| coefficients.z_spurs[index - 1])
            .collect();
        Coefficients {
            z3: coefficients.z3,
            z_spurs,
        }
    }

    fn component(&self, ridge: &Ridge) -> Component {
        let Scene {
            surface, solver, ..
        } = self.scene;
        let name = solver.explain(surface, ridge);
        let further =
            || solver.explain_within(surface, ridge, solver.max_order + EXTRA_NAMING_ORDERS, 1);
        let further = name.is_none().then(further).flatten();
        let sighting = name
            .as_ref()
            .or(further.as_ref())
            .map_or_else(|| Sighting::all(surface, ridge, 1)[0], |name| name.sighting);
        // In a two-tone diagram, the equation gives the distance of each cell from the line best.
        let mut centred = ridge.clone();
        centred.u = name
            .as_ref()
            .filter(|_| surface.tuned_hz.is_some())
            .map_or(ridge.u, |name| solver.locus(surface, name));
        let strength = centred.strength(surface, sighting.scale);
        let unnamed = || Coefficients {
            z3: 0,
            z_spurs: vec![0; self.ascending.len()],
        };
        let Coefficients { z3, z_spurs } = name
            .as_ref()
            .map_or_else(unnamed, |name| self.sorted(&name.coefficients));
        let offset_hz =
            name.as_ref()
                .map_or(self.hz(sighting.offset - solver.axis_error), |name| {
                    let z = [&name.coefficients.z3]
                        .into_iter()
                        .chain(&name.coefficients.z_spurs);
                    z.zip(&solver.hz)
                        .map(|(&z, &hz)| f64::from(z) * self.hz(hz))
                        .sum::<f64>()
                        + 0.0
                });
        let offset_hz = offset_hz + self.hz(surface.detuning(sighting.z1, sighting.z2));
        let kind = name.as_ref().map_or(Kind::Unexplained, kind);
        Component {
            kind,
            z1: sighting.z1,
            z2: sighting.z2,
            z3,
            z_spurs,
            order: name.as_ref().map(Name::order),
            branch: name
                .as_ref()
                .filter(|_| kind == Kind::Intermodulation)
                .and_then(branch),
            offset_hz,
            level_dbm: rounded(strength.level_dbm, LINE_LEVEL_STEPS_PER_DB),
            alternatives: name
                .iter()
                .flat_map(|name| &name.alternatives)
                .map(|other| self.sorted(other))
                .collect(),
            peak_dbm: rounded(strength.peak_dbm, LINE_LEVEL_STEPS_PER_DB),
            bandwidth_hz: strength.width.map(|width| self.hz(width.hz)),
            peak_power_dbm: strength
                .width
                .map(|width| rounded(width.highest_dbm, LINE_LEVEL_STEPS_PER_DB)),
            snr_db: strength
                .snr_db
                .map(|db| rounded(db, LINE_LEVEL_STEPS_PER_DB)),
            f1_hz: ridge.f1_range(surface).map(|hz| self.hz(hz)),
            below_threshold: self.threshold.is_some_and(|threshold| {
                strength
                    .width
                    .map_or(strength.peak_dbm, |width| width.highest_dbm)
                    < threshold
            }),
            fits_order: further
                .map(|name| name.order())
                .filter(|&order| order > solver.max_order),
            overload: surface.diagram.conditions.overload,
            peak_is_lower_bound: strength.may_be_higher,
        }
    }
}

fn kind(name: &Name) -> Kind {
    let terms = [name.sighting.z1, name.sighting.z2, name.coefficients.z3];
    let all = terms.iter().chain(&name.coefficients.z_spurs);
    let signals = all.filter(|&&z| z != 0).count();
    match (signals, name.order()) {
        (1, 1) if name.sighting.weight() == 1 => Kind::TestSignal,
        (1, 1) if name.coefficients.z3 != 0 => Kind::Fundamental,
        (1, 1) => Kind::Spurious,
        (1, _) => Kind::Harmonic,
        _ => Kind::Intermodulation,
    }
}

/// The paper does not define (H) and (L). This is the rule that its Table I follows.
fn branch(name: &Name) -> Option<Branch> {
    let carrier = name.coefficients.z3.unsigned_abs();
    let interferers = name.sighting.weight();
    let applies = name.spur_weight() == 0
        && name.sighting.z1 * name.sighting.z2 == 0
        && carrier != 0
        && carrier != interferers;
    applies.then_some(if carrier > interferers {
        Branch::H
    } else {
        Branch::L
    })
}
