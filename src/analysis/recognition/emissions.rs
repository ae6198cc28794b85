//! Finds the transmitter's carrier and spurs among the lines of a diagram.

use std::ops::Range;

use super::{
    ORDER_LIMIT, Options,
    naming::{AXIS_ERROR_WIDTHS, Emission, Name, Sighting, Solver},
    ridge::Ridge,
    surface::Surface,
};
use crate::data::{Coefficients, ends};

/// How far the carrier may be from the hint, as a share of the hint.
const HINT_REACH_SHARE: f64 = 0.02;
/// The same for a hint that has a level, and so was measured.
const MEASURED_REACH_SHARE: f64 = 0.001;
/// An upright line is a spur if it is this much stronger than a mix of other spurs should be.
const MIX_MARGIN_DB: f64 = 10.0;
/// This many of the strongest lines vote for the carrier.
const VOTING_LINES: usize = 24;
/// How far apart two unlocked references may be, as a share of the frequency.
const REFERENCE_ERROR_SHARE: f64 = 30e-6;

/// In a spectrogram, a smaller detuning of the interferer is ignored.
const MIN_DETUNING_WIDTHS: f64 = 1.0;
/// In a two-tone diagram, a smaller detuning is ignored.
const MIN_TWO_TONE_DETUNING_WIDTHS: f64 = 0.05;
/// A detuning within this many uncertainties of the line's position is ignored too.
const MIN_DETUNING_SIGMAS: f64 = 2.0;
/// A given spur within this distance of a known emission is that emission.
const SAME_EMISSION_WIDTHS: f64 = 0.5;
/// The uncertainty of a given spur that has a level, and so was measured.
const MEASURED_SPUR_ERROR_WIDTHS: f64 = 0.04;
/// The uncertainty of a given spur without a level. It was typed, and may be rounded.
const TYPED_SPUR_ERROR_WIDTHS: f64 = 0.2;
/// The fundamental zone, in multiples of the carrier frequency.
const FUNDAMENTAL_ZONE_CARRIERS: Range<f64> = 0.5..1.5;

/// In the vote, a line fits within this many uncertainties, plus the fixed part below.
const VOTE_TOLERANCE_SIGMAS: f64 = 3.0;
/// The fixed part of that tolerance.
const VOTE_TOLERANCE_WIDTHS: f64 = 0.3;
/// A line's vote is its rise above the floor, but at least this.
const MIN_VOTE_RISE_DB: f32 = 3.0;
/// The vote is divided by the order plus this, so that low orders count more.
const VOTE_ORDER_OFFSET: f64 = 6.0;
/// A proposed carrier must be this far above 0 Hz.
const MIN_CARRIER_WIDTHS: f64 = 8.0;
/// The carrier may always be this far from the hint.
const MIN_HINT_REACH_WIDTHS: f64 = 3.0;
/// A proposed carrier within this distance of the hint needs only one line.
const AGREES_WITH_HINT_WIDTHS: f64 = 2.0;
/// Any other proposal needs this many lines, unless its own line is in view.
const MIN_CARRIER_LINES: usize = 2;
/// Multiples of a proposed carrier up to this one are tried in its place.
const MAX_CARRIER_MULTIPLE: u8 = 4;
/// A multiple that explains the same number of lines is better if there are this many.
const MIN_TIE_LINES: usize = 3;
/// The score of a carrier within the sweep of f1 is multiplied by this.
const SWEPT_CARRIER_FACTOR: f64 = 1.5;
/// The uncertainty of the hint, if no line improves on it.
const HINT_ERROR_WIDTHS: f64 = 0.3;
/// The uncertainty of the winning proposal is multiplied by this before the fit.
const WINNER_ERROR_FACTOR: f64 = 2.0;

/// The frequency error of each interferer, from the strongest line near its expected position. It
/// is zero unless the sweep is narrow enough to show an error of the reference.
pub fn detunings(surface: &Surface, ridges: &[Ridge]) -> [f64; 2] {
    let reach = REFERENCE_ERROR_SHARE * ends(surface.diagram.f1())[1];
    let least = surface.width
        * if surface.tuned_hz.is_some() {
            MIN_TWO_TONE_DETUNING_WIDTHS
        } else {
            MIN_DETUNING_WIDTHS
        };
    [(1, 0), (0, 1)].map(|wanted| {
        let own = |ridge: &Ridge| {
            Sighting::all(surface, ridge, 1)
                .into_iter()
                .find(|seen| (seen.z1, seen.z2) == wanted)
        };
        let lines = ridges
            .iter()
            .filter_map(|ridge| Some((ridge.level, own(ridge)?)));
        let near: Vec<(f32, Sighting)> = lines
            .filter(|(_, seen)| seen.offset.abs() <= reach)
            .collect();
        let is_off =
            |seen: &Sighting| seen.offset.abs() > least.max(MIN_DETUNING_SIGMAS * seen.sigma);
        let strongest = near.iter().max_by(|a, b| a.0.total_cmp(&b.0));
        strongest
            .filter(|_| near.iter().all(|(_, seen)| is_off(seen)))
            .map_or(0.0, |(_, seen)| seen.offset)
    })
}

pub fn identify(surface: &Surface, ridges: &[Ridge], options: &Options) -> Solver {
    let mut ridges: Vec<&Ridge> = ridges.iter().collect();
    ridges.sort_by(|a, b| b.level.total_cmp(&a.level));
    let mut solver = Solver::new(surface.width, options.max_order);
    let Some(carrier) = vote(surface, &ridges[..ridges.len().min(VOTING_LINES)], options) else {
        return solver;
    };
    solver.add(carrier);
    for spur in &options.spurs {
        if solver
            .hz
            .iter()
            .all(|hz| (hz - spur.hz).abs() > SAME_EMISSION_WIDTHS * surface.width)
        {
            let sigma = surface.width
                * if spur.dbm.is_some() {
                    MEASURED_SPUR_ERROR_WIDTHS
                } else {
                    TYPED_SPUR_ERROR_WIDTHS
                };
            solver.add(Emission {
                prior_hz: spur.hz,
                sigma,
                dbm: spur.dbm,
            });
        }
    }
    let name_all = |solver: &Solver, max_spurs: u32| -> Vec<Name> {
        ridges
            .iter()
            .filter_map(|ridge| solver.explain_within(surface, ridge, options.max_order, max_spurs))
            .collect()
    };
    let mut names = name_all(&solver, 0);
    solver.fit(&names);

    let [low, high] = ends(surface.diagram.columns());
    let carrier_in_view = (low..=high).contains(&carrier.prior_hz);
    for ridge in ridges
        .iter()
        .filter(|ridge| surface.tuned_hz.is_none() && ridge.direction.p == 0)
    {
        let dbm = Some(ridge.strength(surface, 1).level_dbm);
        let name = solver.explain(surface, ridge);
        if let Some(name) = name.as_ref().filter(|name| name.order() == 1) {
            let index = name
                .coefficients
                .z_spurs
                .iter()
                .position(|&z| z != 0)
                .map_or(0, |k| k + 1);
            solver.emissions[index].dbm = dbm;
            continue;
        }
        // In the fundamental zone the mirror image 2·f_t − f_s is a spur, as in the paper, and
        // only what is of second order in the spurs is a mix. In other zones all are mixes.
        let fundamental = FUNDAMENTAL_ZONE_CARRIERS.contains(&(ridge.u / carrier.prior_hz));
        let is_spur = match &name {
            Some(name) if name.spur_weight() >= 2 => {
                fundamental
                    && !solver.is_plausible(&name.coefficients.z_spurs, ridge.level, MIX_MARGIN_DB)
            }
            Some(_) => fundamental,
            None => fundamental || carrier_in_view,
        };
        let harmonic = solver
            .explain_within(surface, ridge, ORDER_LIMIT, 0)
            .is_some();
        if is_spur && !harmonic && ridge.stands_alone() {
            solver.add(Emission {
                prior_hz: ridge.u,
                sigma: surface.width,
                dbm,
            });
            let mut z_spurs = vec![0; solver.emissions.len() - 2];
            z_spurs.push(1);
            let coefficients = Coefficients { z3: 0, z_spurs };
            let sightings = Sighting::all(surface, ridge, 1).into_iter();
            names.extend(sightings.map(|sighting| Name {
                sighting,
                coefficients: coefficients.clone(),
                alternatives: Vec::new(),
            }));
            solver.fit(&names);
        }
    }
    let names = name_all(&solver, 1);
    solver.fit(&names);
    solver
}

/// Finds the carrier, even if it is out of view. Each line proposes the carriers that would explain
/// it. The one that explains the most lines at the lowest orders wins.
fn vote(surface: &Surface, ridges: &[&Ridge], options: &Options) -> Option<Emission> {
    let mut sightings: Vec<Vec<Sighting>> = ridges
        .iter()
        .map(|ridge| Sighting::all(surface, ridge, options.max_order))
        .collect();
    // An interferer's own line does not vote. It would support a false carrier on the analyzer's
    // frequency.
    let is_interferers = |sighting: &Sighting| {
        sighting.weight() == 1
            && sighting.offset.abs()
                <= VOTE_TOLERANCE_SIGMAS * sighting.sigma + VOTE_TOLERANCE_WIDTHS * surface.width
    };
    sightings
        .iter_mut()
        .filter(|all| all.iter().any(is_interferers))
        .for_each(Vec::clear);
    let hint = options.carrier;
    let dbm = hint.and_then(|hint| hint.dbm);
    let proposals = sightings.iter().flatten().flat_map(|sighting| {
        let sigma = sighting.sigma + AXIS_ERROR_WIDTHS * surface.width;
        let multiples = (1..=options.max_order.saturating_sub(sighting.weight())).map(f64::from);
        multiples.map(move |z3| Emission {
            prior_hz: sighting.offset.abs() / z3,
            sigma: sigma / z3,
            dbm,
        })
    });
    let [f1_low, f1_high] = ends(surface.diagram.f1());
    let [low, high] = ends(surface.diagram.columns());

    let support = |carrier: &Emission| -> (usize, f64) {
        let order = |sighting: &Sighting| {
            let z3 = (sighting.offset / carrier.prior_hz).round();
            let tolerance = VOTE_TOLERANCE_SIGMAS * sighting.sigma.hypot(z3 * carrier.sigma)
                + VOTE_TOLERANCE_WIDTHS * surface.width;
            let order = z3.abs() + f64::from(sighting.weight());
            let fits = (sighting.offset - z3 * carrier.prior_hz).abs() <= tolerance;
            (fits && z3 != 0.0 && order <= f64::from(options.max_order)).then_some(order)
        };
        let votes = ridges
            .iter()
            .zip(&sightings)
            .filter_map(|(ridge, sightings)| {
                let order = sightings.iter().filter_map(order).min_by(f64::total_cmp)?;
                Some(f64::from(ridge.rise.max(MIN_VOTE_RISE_DB)) / (order + VOTE_ORDER_OFFSET))
            });
        votes.fold((0, 0.0), |(lines, sum), vote| (lines + 1, sum + vote))
    };
    let reach_share = if dbm.is_some() {
        MEASURED_REACH_SHARE
    } else {
        HINT_REACH_SHARE
    };
    let reach_hz =
        |hint_hz: f64| (reach_share * hint_hz).max(MIN_HINT_REACH_WIDTHS * surface.width);
    let weighed = proposals
        .filter(|carrier| carrier.prior_hz > MIN_CARRIER_WIDTHS * surface.width)
        .filter_map(|carrier| {
            let hz = carrier.prior_hz;
            if hint.is_some_and(|hint| (hz - hint.hz).abs() > reach_hz(hint.hz)) {
                return None;
            }
            let (lines, score) = support(&carrier);
            // One line alone is evidence only if it is the carrier's own, or agrees with the hint.
            let upright = surface.tuned_hz.is_none()
                && ridges
                    .iter()
                    .any(|r| r.direction.p == 0 && (r.u - hz).abs() < surface.width);
            let credible = match hint {
                Some(hint) => {
                    (hz - hint.hz).abs() <= AGREES_WITH_HINT_WIDTHS * surface.width
                        || upright && (low..=high).contains(&hint.hz)
                }
                None => upright,
            };
            // The interferer is usually swept across the carrier, so a proposal within the sweep is
            // preferred. That does not hold if a multiple of it is better: the lines of a mixer
            // also fit a third of its LO.
            let multiple = |k: f64| Emission {
                prior_hz: k * hz,
                sigma: k * carrier.sigma,
                dbm,
            };
            // Two lines often both have an even z3 by chance, but seldom both a multiple of three.
            let is_better = |k: u8| {
                let explained = support(&multiple(k.into())).0;
                explained > lines || explained == lines && (lines >= MIN_TIE_LINES || k == 3)
            };
            let is_needless = || hint.is_none() && (2..=MAX_CARRIER_MULTIPLE).any(is_better);
            let swept = if (f1_low..=f1_high).contains(&hz) && !is_needless() {
                SWEPT_CARRIER_FACTOR
            } else {
                1.0
            };
            (lines >= MIN_CARRIER_LINES || credible).then_some((carrier, score * swept))
        });
    let nominal = hint.map(|hint| Emission {
        prior_hz: hint.hz,
        sigma: HINT_ERROR_WIDTHS * surface.width,
        dbm,
    });
    match (weighed.max_by(|a, b| a.1.total_cmp(&b.1)), nominal) {
        // The hint wins a tie. Otherwise a spur could replace a carrier that is out of view.
        (Some((_, score)), Some(nominal)) if support(&nominal).1 >= score => Some(nominal),
        (Some((carrier, _)), _) => Some(Emission {
            sigma: WINNER_ERROR_FACTOR * carrier.sigma,
            ..carrier
        }),
        (None, nominal) => nominal,
    }
}
