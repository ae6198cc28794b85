//! Harmonic zones and two-tone diagrams, in which the carrier itself is out of view.

use rand::{Rng, SeedableRng};
use rimlab::{
    analysis::{Options, recognize},
    data::Kind,
    units::linspace,
};

use crate::{
    random::{Tally, seeds},
    scene::{Line, Random, Scene, line},
};

/// The same transmitter's products in another zone.
fn zone(seed: u64, zone: i32) -> Scene {
    let scene = Scene::random(3_000_000 + seed);
    let span = scene.columns[scene.columns.len() - 1] - scene.columns[0];
    let start = if zone == 0 {
        0.01 * span
    } else {
        f64::from(zone) * scene.carrier - span / 2.0
    };
    let moved = scene.lines.iter().map(|l| {
        line(
            l.z1,
            l.offset + f64::from(zone - 1) * scene.carrier,
            l.dbm - 15.0,
        )
    });
    // Within the order that is searched, and without the product at 0 Hz.
    let kept = moved
        .filter(|l| l.z1.abs() + (zone - l.z1).abs() <= 7 && (l.z1 != 0 || l.offset.abs() > 1.0));
    Scene {
        columns: linspace(start, start + span, scene.columns.len()),
        lines: kept.collect(),
        skirts_dbc: -200.0,
        ..scene
    }
}

#[test]
fn zones_0_2_and_3_are_named_from_the_emissions_of_the_fundamental_zone() {
    let mut tally = Tally::default();
    for seed in seeds(45) {
        let scene = zone(seed, [0, 2, 3][seed as usize % 3]);
        let options = Options {
            carrier: Some(scene.carrier.into()),
            spurs: scene.spurs.iter().map(|&hz| hz.into()).collect(),
            ..Options::default()
        };
        let found = recognize(&scene.draw(), &options).unwrap();
        assert_eq!(found.spurs_hz.len(), scene.spurs.len(), "seed {seed}");
        assert!(
            found.components.iter().all(|c| c.kind >= Kind::Harmonic),
            "seed {seed}"
        );
        tally.add_plain(&scene, &found);
    }
    tally.assert_at_least(95);
}

pub fn two_tone(seed: u64) -> Scene {
    let (scene, mut random) = (Scene::random(4_000_000 + seed), Random::seed_from_u64(seed));
    let (span, points) = (
        scene.carrier * random.random_range(0.02..0.15),
        random.random_range(101..=201),
    );
    let axis = |points| {
        linspace(
            scene.carrier - span / 2.0,
            scene.carrier + span / 2.0,
            points,
        )
    };
    let (first, per_order) = (
        random.random_range(15.0..30.0),
        random.random_range(18.0..30.0),
    );
    let pairs = (-3..=3_i32)
        .flat_map(|z1| (-3..=3_i32).map(move |z2| (z1, z2)))
        .filter(|(z1, z2)| (1..=3).contains(&(z1.abs() + z2.abs())));
    let lines = pairs.map(|(z1, z2)| {
        let dbm = 15.0 - first - per_order * f64::from(z1.abs() + z2.abs() - 1)
            + random.random_range(-4.0..4.0);
        Line {
            z1,
            z2,
            offset: f64::from(1 - z1 - z2) * scene.carrier,
            dbm,
        }
    });
    Scene {
        lines: lines.collect(),
        f1: axis(points),
        columns: axis(if random.random_bool(0.7) {
            points
        } else {
            points + 17
        }),
        tuned: Some(
            scene.carrier
                + span
                    * random.random_range(0.1..0.3)
                    * if random.random_bool(0.5) { 1.0 } else { -1.0 },
        ),
        rbw: span / points as f64 * random.random_range(1.2..2.5),
        skirts_dbc: -200.0,
        ..scene
    }
}

#[test]
fn two_tone_diagrams_give_z2_with_its_sign_and_scale() {
    let mut tally = Tally::default();
    for scene in seeds(60).map(two_tone) {
        let found = recognize(
            &scene.draw(),
            &Options {
                carrier: Some(scene.carrier.into()),
                ..Options::default()
            },
        )
        .unwrap();
        tally.add_plain(&scene, &found);
    }
    tally.assert_at_least(95);
}
