//! Amplitude fits to the shapes of real sweeps: a steep toe, expansion, and no straight stretch at all.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rimlab::{
    analysis::fit::{AmplitudeFit, AmplitudeOptions, Sample, Use, amplitude},
    units::Doubt,
};

use crate::{random::seeds, scene::Random};

/// Sweeps a curve from -30 dB to `end` in steps of 0.5 to 2 dB, with scatter up to `most_scatter`.
fn fit(
    random: &mut Random,
    end: f64,
    most_scatter: f64,
    curve: impl Fn(f64) -> f64,
) -> (Vec<Sample>, AmplitudeFit) {
    let (step, scatter) = (
        random.random_range(0.5..2.0),
        random.random_range(0.0..most_scatter),
    );
    let inputs = (0..)
        .map(|index| f64::from(index) * step - 30.0)
        .take_while(|&x| x <= end);
    let sample = |x: f64| Sample {
        x,
        y: curve(x) + scatter * random.sample::<f64, _>(StandardNormal),
        doubt: Doubt::default(),
    };
    let samples: Vec<Sample> = inputs.map(sample).collect();
    let fit = amplitude(&samples, &AmplitudeOptions::default());
    (samples, fit)
}

/// Zero far under the knee, and `x - knee` far above it.
fn beyond(x: f64, knee: f64, softness: f64) -> f64 {
    softness * ((x - knee) / softness).exp().ln_1p()
}

#[test]
fn a_receivers_steep_toe_does_not_set_the_slope() {
    for seed in seeds(200) {
        let mut random = Random::seed_from_u64(seed);
        let (toe_slope, toe_length) = (
            random.random_range(2.5..15.0),
            random.random_range(4.0..15.0),
        );
        let (floor_length, straight) = (
            random.random_range(0.0..15.0),
            random.random_range(40.0..60.0),
        );
        let knee = floor_length + toe_length - 30.0;
        let end = knee + straight + random.random_range(0.0..20.0);
        let curve = |x: f64| {
            x.clamp(knee, knee + straight) + toe_slope * (x - knee).clamp(-toe_length, 0.0)
        };
        let (_, fit) = fit(&mut random, end, 0.3, curve);
        assert!(
            fit.slope.is_some_and(|slope| (slope - 1.0).abs() < 0.03),
            "seed {seed}: {fit:?}"
        );
        assert!(
            fit.linearized.unwrap().constant_db.abs() < 0.3,
            "seed {seed}"
        );
    }
}

#[test]
fn a_product_that_expands_and_saturates_has_its_small_signal_slope_and_no_floor() {
    for seed in seeds(200) {
        let mut random = Random::seed_from_u64(seed);
        let order = [2.0, 3.0, 5.0][seed as usize % 3];
        let (knee, length) = (
            random.random_range(-17.0..-5.0),
            random.random_range(4.0..10.0),
        );
        let (expansion, last_slope) =
            (random.random_range(1.0..3.0), random.random_range(0.0..1.0));
        let end = knee + length + random.random_range(0.0..22.0);
        let curve = |x: f64| {
            order * x + expansion * beyond(x, knee, 0.7)
                - (order + expansion - last_slope) * beyond(x, knee + length, 1.5)
        };
        let (samples, fit) = fit(&mut random, end, 0.1, curve);
        assert!(
            fit.slope.is_some_and(|slope| (slope - order).abs() < 0.1),
            "seed {seed}: {fit:?}"
        );
        assert!(
            fit.floor.is_none() && !fit.uses.contains(&Use::Floor),
            "seed {seed}: {fit:?}"
        );
        assert!(
            samples
                .iter()
                .zip(&fit.uses)
                .all(|(sample, used)| sample.x < knee + 2.0 || *used != Use::Used),
            "seed {seed}: {fit:?}"
        );
    }
}

#[test]
fn a_curve_without_a_straight_stretch_has_no_slope() {
    for seed in seeds(100) {
        let mut random = Random::seed_from_u64(seed);
        let bend = random.random_range(0.03..0.2);
        let (_, fit) = fit(&mut random, 15.0, 0.03, |x| bend * (x + 35.0).powi(2));
        assert!(
            fit.is_curved && fit.slope.is_none() && fit.linearized.is_none(),
            "seed {seed}: {fit:?}"
        );
    }
}

#[test]
fn a_second_long_stretch_is_named() {
    let (_, fit) = fit(&mut Random::seed_from_u64(0), 20.0, 0.05, |x| {
        x + 2.0 * (x + 10.0).max(0.0)
    });
    assert_eq!(fit.slope.map(f64::round), Some(1.0));
    assert_eq!(
        fit.other_stretches
            .iter()
            .map(|other| other.slope.round())
            .collect::<Vec<_>>(),
        [3.0]
    );
}
