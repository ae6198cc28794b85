//! Amplitude and compression fits.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rimlab::{
    analysis::fit::{AmplitudeOptions, Sample, Use, amplitude, compression},
    formats::{Text, table_csv},
    units::{Doubt, linspace, to_db, to_power},
};

use crate::{random::seeds, scene::Random, shared::data};

fn samples(x: &[f64], mut y: impl FnMut(f64) -> f64) -> Vec<Sample> {
    x.iter()
        .map(|&x| Sample {
            x,
            y: y(x),
            doubt: Doubt::default(),
        })
        .collect()
}

fn table(name: &str) -> Vec<Sample> {
    let columns = table_csv::read(&Text::read(&data(name)).unwrap())
        .unwrap()
        .values;
    columns[0]
        .iter()
        .zip(&columns[1])
        .map(|(&x, &y)| Sample {
            x,
            y,
            doubt: Doubt::default(),
        })
        .collect()
}

/// Rapp's model of an amplifier's envelope, which has its 1 dB point in closed form.
fn rapp(linear_dbm: f64, saturation_dbm: f64, smoothness: f64) -> f64 {
    linear_dbm - to_db(1.0 + to_power(smoothness * (linear_dbm - saturation_dbm))) / smoothness
}

#[test]
fn the_slope_is_not_misled_by_a_floor_compression_or_a_wild_point() {
    let (mut close, mut covered, mut half_widths) = (0, 0, Vec::new());
    for seed in seeds(200) {
        let mut random = Random::seed_from_u64(seed);
        let (slope, scatter) = (
            f64::from(random.random_range(1..=5)),
            random.random_range(0.02..0.4),
        );
        let (floor, top) = (-100.0, random.random_range(-55.0..-20.0));
        let (below, beyond) = (
            random.random_range(-5.0..15.0),
            random.random_range(-5.0..12.0),
        );
        let x = linspace(
            floor / slope - below,
            top / slope + beyond,
            random.random_range(30..70),
        );
        let mut data = samples(&x, |x| {
            to_db(to_power(rapp(slope * x, top, 1.0)) + to_power(floor))
                + scatter * random.sample::<f64, _>(StandardNormal)
        });
        let wild = random.random_range(0..data.len());
        data[wild].y += random.random_range(-15.0..15.0);
        let fit = amplitude(&data, &AmplitudeOptions::default());
        let [low, high] = fit.slope_interval.unwrap_or([f64::NAN; 2]);
        match fit.slope.is_some_and(|found| (found - slope).abs() <= 0.15) {
            true => close += 1,
            false => println!(
                "seed {seed}: {slope} as {:?} from {} points, floor {:?}",
                fit.slope, fit.points_used, fit.floor
            ),
        }
        half_widths.push((high - low) / 2.0);
        covered += u64::from((low..=high).contains(&slope));
    }
    println!(
        "of {} slopes, {close} within 0.15 and {covered} within their interval",
        seeds(200).end
    );
    half_widths.sort_by(f64::total_cmp);
    let usual = half_widths[half_widths.len() / 2];
    println!("the median half-width is {usual:.3}");
    assert!(usual < 0.1, "an interval this wide tells nothing");
    assert!(close * 100 >= seeds(200).end * 95);
    assert!(covered * 100 >= seeds(200).end * 90);
}

#[test]
fn each_point_is_marked_and_the_model_holds_only_where_it_is_straight() {
    let mut data = samples(&linspace(-40.0, 10.0, 51), |x| {
        rapp(2.0 * x - 20.0, -20.0, 1.0)
    });
    data[0].doubt.upper_bound = true;
    data[1].y = f64::NAN;
    data[20].y += 6.0;
    data[50].doubt.suspect = true;
    let fit = amplitude(
        &data,
        &AmplitudeOptions {
            slope: Some(2.0),
            ..AmplitudeOptions::default()
        },
    );
    let uses = [0, 1, 19, 20, 45, 50].map(|index| fit.uses[index]);
    assert_eq!(
        uses,
        [
            Use::Floor,
            Use::Missing,
            Use::Used,
            Use::Outlier,
            Use::Compressed,
            Use::Overload
        ]
    );
    // 10·log(1 + 10^(2x/10)) reaches 1 dB at x = −2.9.
    let model = fit.linearized.unwrap();
    assert!(
        (model.constant_db + 20.0).abs() < 0.1 && model.range == Some([-38.0, -3.0]),
        "{model:?}"
    );
}

#[test]
fn a_long_floor_of_unaveraged_noise_is_found_however_it_begins() {
    for seed in seeds(40) {
        let mut random = Random::seed_from_u64(seed);
        let mut points = samples(&linspace(-70.0, 0.0, 36), |x| {
            let [real, imaginary] =
                [(); 2].map(|()| random.sample::<f64, _>(StandardNormal) * 0.5_f64.sqrt());
            to_db((to_power(3.0 * x + 70.0).sqrt() + real).powi(2) + imaginary.powi(2))
        });
        (points[0].y, points[2].y) = (-12.0, -25.0);
        let fit = amplitude(&points, &AmplitudeOptions::default());
        assert!(
            (fit.slope.unwrap() - 3.0).abs() < 0.15,
            "seed {seed}: {fit:?}"
        );
    }
}

#[test]
fn too_few_points_give_no_slope() {
    for x in [&[][..], &[1.0], &[1.0, 2.0], &[1.0; 9]] {
        assert_eq!(
            amplitude(&samples(x, |x| 3.0 * x), &AmplitudeOptions::default()).slope,
            None
        );
        assert_eq!(compression(&samples(x, |x| x)).gain_db, None);
    }
}

#[test]
fn compression_gives_the_closed_form_of_rapps_amplifier() {
    for smoothness in [1.0, 2.0, 4.0] {
        let fit = compression(&samples(&linspace(-30.0, 25.0, 56), |x| {
            rapp(x + 20.0, 30.0, smoothness)
        }));
        let p1db = 30.0 + to_db(to_power(smoothness) - 1.0) / smoothness - 1.0;
        for (found, expected) in [
            (fit.gain_db, 20.0),
            (fit.p1db_dbm, p1db),
            (fit.saturation_dbm, 30.0),
        ] {
            assert!(
                (found.unwrap() - expected).abs() < 0.15 && fit.saturated,
                "{fit:?}"
            );
        }
    }
    let linear = compression(&samples(&linspace(-30.0, -10.0, 21), |x| x + 20.0));
    assert_eq!(
        (linear.gain_db, linear.p1db_dbm, linear.saturated),
        (Some(20.0), None, false)
    );
    assert_eq!(
        compression(&samples(&linspace(10.0, 25.0, 16), |x| rapp(
            x + 20.0,
            30.0,
            1.0
        )))
        .gain_db,
        None
    );
}

#[test]
#[ignore = "needs the reference data"]
fn a_real_receivers_third_order_product_has_slope_three_despite_its_floor_and_clipped_last_point() {
    let fit = amplitude(
        &table("levels/usrp_rx_im3.tsv"),
        &AmplitudeOptions::default(),
    );
    println!("{fit:?}");
    assert!((fit.slope.unwrap() - 3.0).abs() < 0.25);
    assert_eq!(
        (fit.uses[0], fit.uses[17], fit.uses[19]),
        (Use::Floor, Use::Used, Use::Outlier)
    );
}

#[test]
#[ignore = "needs the reference data"]
fn a_real_amplifiers_uneven_data_gives_its_figures() {
    let fit = compression(&table("levels/pa_2200mhz_one_tone.derived.csv"));
    println!("{fit:?}");
    // Read off the table: a plateau of 13.5 to 13.6 dB, which is down 1 dB between inputs of 23.9 and 24.9 dBm.
    assert!(
        (13.4..13.7).contains(&fit.gain_db.unwrap())
            && (36.5..37.2).contains(&fit.p1db_dbm.unwrap())
    );
    assert_eq!((fit.saturation_dbm, fit.saturated), (Some(38.5371), true));
}

#[test]
fn the_1_db_point_holds_with_steps_of_2_db() {
    for start in [-20.0, -19.5, -19.0, -18.5] {
        let fit = compression(&samples(&linspace(start, start + 34.0, 18), |x| {
            rapp(x + 20.0, 26.0, 2.0)
        }));
        let p1db = 26.0 + to_db(to_power(2.0) - 1.0) / 2.0 - 1.0;
        assert!(
            (fit.p1db_dbm.unwrap() - p1db).abs() < 0.06,
            "{start}: {fit:?}"
        );
    }
}
