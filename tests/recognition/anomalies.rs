//! Curves, patches of noise and pulled carriers, on random transmitters.

use rand::{Rng, SeedableRng};
use rimlab::{
    analysis::{Options, recognize},
    data::{Anomaly, AnomalyKind, Diagram},
    units::to_power,
};

use crate::{
    random::{Tally, seeds},
    scene::{Random, Scene},
};

/// The lesser, over the two axes, of the ranges' intersection over their union.
pub fn overlap(anomaly: &Anomaly, f1: [f64; 2], fr: [f64; 2]) -> f64 {
    let shared = |a: [f64; 2], b: [f64; 2]| {
        (a[1].min(b[1]) - a[0].max(b[0])) / (a[1].max(b[1]) - a[0].min(b[0]))
    };
    shared(anomaly.f1_hz, f1).min(shared(anomaly.fr_hz, fr))
}

/// A random range that takes `least` to `most` of an axis.
fn part(random: &mut Random, axis: &[f64], least: f64, most: f64) -> [f64; 2] {
    let span = axis[axis.len() - 1] - axis[0];
    let size = random.random_range(least..most);
    let start = axis[0] + span * random.random_range(0.03..0.97 - size);
    [start, start + span * size]
}

/// In this `percent` of the scenes the anomaly, and only it, is reported with its extent. The lines are as without it.
fn judge(
    percent: u64,
    make: impl Fn(&Scene, &mut Random) -> (Diagram, Box<dyn Fn(&Anomaly) -> bool>),
) {
    let (mut tally, mut right) = (Tally::default(), 0);
    for seed in seeds(100) {
        let scene = Scene::random(1_000_000 + seed);
        let (diagram, is_it) = make(&scene, &mut Random::seed_from_u64(seed));
        let found = recognize(&diagram, &Options::default()).unwrap();
        tally.add(&scene, &found);
        match &found.anomalies[..] {
            [only] if is_it(only) => right += 1,
            others => println!("seed {}: {others:?}", scene.seed),
        }
    }
    println!("{right} of {} scenes right", seeds(100).end);
    assert!(right * 100 >= seeds(100).end * percent);
    tally.assert_at_least(95);
}

#[test]
fn a_curve_is_outlined_and_no_line_is_fitted_through_it() {
    judge(95, |scene, random| {
        let (f1, fr) = (
            part(random, &scene.f1, 0.15, 0.35),
            part(random, &scene.columns, 0.06, 0.3),
        );
        let (rising, wiggle, bow) = (
            random.random_bool(0.5),
            random.random_range(0.03..0.15),
            random.random_bool(0.5),
        );
        let dbm = scene.floor_dbm + random.random_range(22.0..45.0);
        let diagram = scene.draw_with(|hz, x| {
            let t = (hz - f1[0]) / (f1[1] - f1[0]);
            let share = if bow {
                t * t
            } else {
                t + wiggle * (std::f64::consts::TAU * t).sin()
            };
            let at = fr[0] + (fr[1] - fr[0]) * if rising { share } else { 1.0 - share };
            (
                if (0.0..=1.0).contains(&t) {
                    scene.tone(x - at, dbm)
                } else {
                    0.0
                },
                0.0,
            )
        });
        (
            diagram,
            Box::new(move |found| found.kind == AnomalyKind::Curve && overlap(found, f1, fr) > 0.5),
        )
    });
}

#[test]
fn a_patch_of_noise_is_outlined_and_no_line_is_fitted_through_it() {
    judge(95, |scene, random| {
        let (f1, fr) = (
            part(random, &scene.f1, 0.1, 0.35),
            part(random, &scene.columns, 0.08, 0.4),
        );
        let (power, edge) = (
            to_power(scene.floor_dbm + random.random_range(12.0..25.0)),
            if random.random_bool(0.5) { 8 } else { 100 },
        );
        let diagram = scene.draw_with(|hz, x| {
            let across = ((2.0 * x - fr[0] - fr[1]) / (fr[1] - fr[0])).powi(edge);
            (
                0.0,
                if (f1[0]..=f1[1]).contains(&hz) {
                    power * (-across).exp()
                } else {
                    0.0
                },
            )
        });
        (
            diagram,
            Box::new(move |found| found.kind == AnomalyKind::Noise && overlap(found, f1, fr) > 0.5),
        )
    });
}

#[test]
fn a_pulled_carrier_gives_its_capture_range_and_its_bent_lines_are_still_named() {
    judge(100, |scene, random| {
        let step = scene.f1[1] - scene.f1[0];
        let lock = (random.random_range(1.5..4.0) * step).max(3.0 * scene.width());
        let pulled = |f1: f64| {
            f1 - ((f1 - scene.carrier).powi(2) - lock * lock)
                .max(0.0)
                .sqrt()
                .copysign(f1 - scene.carrier)
        };
        let bare = Scene {
            lines: Vec::new(),
            ..scene.clone()
        };
        // The spurs are sidebands that move along with the carrier.
        let diagram = bare.draw_with(|f1, x| {
            let shift = pulled(f1) - scene.carrier;
            let tone = |line: &crate::scene::Line| {
                scene.tone(
                    f64::from(line.z1) * f1 + line.offset + f64::from(1 - line.z1) * shift - x,
                    line.dbm,
                )
            };
            (scene.lines.iter().map(tone).sum(), 0.0)
        });
        let (carrier, slack) = (scene.carrier, scene.width() + 0.1 * lock);
        let is_it = move |found: &Anomaly| {
            found.capture_hz.is_some_and(|[low, high]| {
                (low - carrier + lock).abs() < slack && (high - carrier - lock).abs() < slack
            })
        };
        (diagram, Box::new(is_it))
    });
}

#[test]
fn a_carrier_that_drifts_a_little_is_not_taken_for_pulled() {
    let scene = Scene {
        lines: Vec::new(),
        ..Scene::paper(3)
    };
    let diagram = scene.draw_with(|f1, x| {
        let carrier = 2e9 + 0.001 * (f1 - 2e9);
        (
            scene.tone(x - carrier, 17.0)
                + scene.tone(x - f1, -12.0)
                + scene.tone(x - 2.0 * carrier + f1, -20.0),
            0.0,
        )
    });
    let found = recognize(&diagram, &Options::default()).unwrap();
    assert_eq!(
        (
            found
                .components
                .iter()
                .map(|c| c.formula())
                .collect::<Vec<_>>(),
            found.anomalies
        ),
        (["f1", "ft", "2·ft − f1"].map(String::from).into(), vec![])
    );
}
