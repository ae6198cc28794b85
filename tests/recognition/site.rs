//! The arithmetic of a shared site, against published examples and brute force.

use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rimlab::{
    analysis::site::{self, Outcome, Radio, Receiver, Site, Transmitter},
    data::PathLoss,
    units::Ratio,
};

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not {expected}"
    );
}

fn in_band(carriers: &[f64], order: u32, signals: usize) -> BTreeSet<i64> {
    let mut products = site::products(carriers, order);
    products.retain(|p| p.order() == order && p.terms().len() == signals && p.is_in_band());
    products
        .iter()
        .map(|product| product.frequency_hz as i64)
        .collect()
}

#[test]
fn three_carriers_give_the_frequencies_of_shures_table() {
    let table: [(u32, usize, &[i64]); 4] = [
        (3, 3, &[208, 192, 182]),
        (3, 2, &[205, 190, 213, 174, 203, 179]),
        (5, 2, &[210, 185, 226, 161, 211, 171]),
        (5, 3, &[166, 169, 177, 184, 197, 198, 216, 218, 221]),
    ];
    for (order, signals, expected) in table {
        assert_eq!(
            in_band(&[200.0, 195.0, 187.0], order, signals),
            expected.iter().copied().collect()
        );
    }
    for culprit in [146_340.0, 146_610.0] {
        assert!(in_band(&[146_520.0, culprit], 3, 2).contains(&146_700));
    }
}

#[test]
fn the_counts_of_third_order_products_are_the_published_ones() {
    for (carriers, expected) in [
        (2, 2),
        (3, 9),
        (4, 24),
        (5, 50),
        (6, 90),
        (7, 147),
        (32, 15_872),
    ] {
        let frequencies: Vec<f64> = (0..carriers).map(|k| 500.0 + f64::from(k)).collect();
        let products = site::products(&frequencies, 3);
        assert_eq!(
            products
                .iter()
                .filter(|product| product.is_in_band())
                .count(),
            expected
        );
    }
}

#[test]
fn antenna_isolation_is_that_of_the_tables_of_m2244() {
    for (db, side_by_side_m, stacked_m) in
        [(30.0, 1.62, 0.72), (45.0, 9.11, 1.72), (60.0, 51.2, 4.07)]
    {
        assert_near(site::isolation_db(side_by_side_m, 0.0, 0.0, 465e6), db, 0.1);
        assert_near(site::isolation_db(0.0, stacked_m, 0.0, 465e6), db, 0.1);
    }
    let foot_m = 0.3048;
    assert_near(
        site::isolation_db(22_307.0 * foot_m, 0.0, 4.3, 53.45e6),
        79.37,
        0.02,
    );
    assert_near(
        site::isolation_db(0.0, 306.0 * foot_m, 4.3, 53.45e6),
        76.83,
        0.02,
    );
    // At 45 degrees it is half way between the two, which at 4.07 m are 38 and 60 dB.
    assert_near(site::isolation_db(4.07, 4.07, 0.0, 465e6), 49.0, 0.1);
}

#[test]
fn the_share_of_an_ofdm_product_in_its_central_megahertz_is_the_simulated_one() {
    let cases: [(&[f64], f64); 3] = [
        (&[4.5; 3], -7.7),
        (&[4.5, 4.5, 0.0], -6.8),
        (&[4.5; 5], -8.7),
    ];
    for (widths, expected_db) in cases {
        assert_near(site::share_db(widths, 0.0, 1.0), expected_db, 0.12);
    }
}

#[test]
fn the_shares_of_neighbouring_channels_add_up_to_the_whole() {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..200 {
        let order = random.random_range(1..=9);
        let widths: Vec<f64> = (0..order)
            .map(|_| 10_f64.powf(random.random_range(4.0..7.0)))
            .collect();
        let channel = widths.iter().sum::<f64>() / 21.0;
        let share =
            |k: i32| 10_f64.powf(site::share_db(&widths, f64::from(k) * channel, channel) / 10.0);
        assert_near((-10..=10).map(share).sum(), 1.0, 1e-4);
    }
}

fn radio(name: String, frequency_hz: f64, bandwidth_hz: f64) -> Radio {
    Radio {
        name,
        frequency_hz,
        bandwidth_hz,
        ..Radio::default()
    }
}

/// Each radio is a frequency and a bandwidth.
fn site_of(transmitters: &[(f64, f64)], receivers: &[(f64, f64)], max_order: u32) -> Site {
    let transmitter = |(k, &(hz, width)): (usize, &(f64, f64))| Transmitter {
        radio: radio(format!("T{k}"), hz, width),
        power_dbm: 47.0,
        turn_around_loss_db: Some(10.0),
        other_products_loss_db: Some(15.0),
        harmonic_suppression_db: Some(70.0),
        ..Transmitter::default()
    };
    let receiver = |(k, &(hz, width)): (usize, &(f64, f64))| Receiver {
        radio: radio(format!("R{k}"), hz, width),
        threshold_dbm: -116.0,
    };
    let mut site = Site {
        max_order,
        transmitters: transmitters.iter().enumerate().map(transmitter).collect(),
        receivers: receivers.iter().enumerate().map(receiver).collect(),
        ..Site::default()
    };
    site.couplings.default = Some(PathLoss::Constant(Ratio(50.0)));
    site
}

#[test]
fn a_wide_product_hits_as_far_as_its_published_edges() {
    let carriers = [(2152e6, 5e6), (1932e6, 5e6)];
    for (order, low_hz, high_hz) in [(3, 1704.5e6, 1719.5e6), (5, 1479.5e6, 1504.5e6)] {
        let receivers =
            [low_hz - 1e3, low_hz + 1e3, high_hz - 1e3, high_hz + 1e3].map(|hz| (hz, 1e3));
        let study = site_of(&carriers, &receivers, order).study().unwrap();
        let is_hit = study.exposures.iter().map(|exposure| exposure.hits > 0);
        assert_eq!(is_hit.collect::<Vec<_>>(), [false, true, true, false]);
    }
}

fn random_site(seed: u64) -> Site {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let (count, max_order) = (random.random_range(2..=4), random.random_range(2..=7));
    let mut radios = |count: usize, widths: &[f64]| -> Vec<(f64, f64)> {
        let one = |_| {
            let band_hz = [30e6, 150e6, 150e6, 150e6, 300e6, 450e6][random.random_range(0..6)];
            let hz = band_hz + 25e3 * f64::from(random.random_range(0..12));
            (hz, widths[random.random_range(0..widths.len())])
        };
        (0..count).map(one).collect()
    };
    site_of(
        &radios(count, &[0.0, 11e3, 200e3]),
        &radios(6, &[12.5e3, 1e6]),
        max_order,
    )
}

/// Tries every multiple of every transmitter. Each hit is a receiver, a transmitter and the multiples.
fn brute_force(site: &Site) -> Vec<(usize, usize, Vec<i64>)> {
    let (most, count) = (i64::from(site.max_order), site.transmitters.len());
    let mut hits = Vec::new();
    for code in 0..(2 * most + 1).pow(count as u32) {
        let multiples: Vec<i64> = (0..count as u32)
            .map(|k| code / (2 * most + 1).pow(k) % (2 * most + 1) - most)
            .collect();
        let used: Vec<usize> = (0..count).filter(|&k| multiples[k] != 0).collect();
        let radio = |k: usize| &site.transmitters[k].radio;
        let hz: f64 = used
            .iter()
            .map(|&k| multiples[k] as f64 * radio(k).frequency_hz)
            .sum();
        let width: f64 = used
            .iter()
            .map(|&k| multiples[k].abs() as f64 * radio(k).bandwidth_hz)
            .sum();
        let order: i64 = multiples.iter().map(|multiple| multiple.abs()).sum();
        for (place, Receiver { radio, .. }) in site.receivers.iter().enumerate() {
            let overlaps =
                (hz - radio.frequency_hz).abs() < (width.max(1.0) + radio.bandwidth_hz) / 2.0;
            if overlaps && used.len() <= 3 && (2..=most).contains(&order) {
                hits.extend(used.iter().map(|&own| (place, own, multiples.clone())));
            }
        }
    }
    hits.sort();
    hits
}

#[test]
fn the_hits_of_random_sites_are_those_of_brute_force() {
    let mut compared = 0;
    for seed in 0..60 {
        let site = random_site(seed);
        let mut found = Vec::new();
        for hit in site.study().unwrap().hits {
            let mut multiples = vec![0; site.transmitters.len()];
            for term in hit.product.terms() {
                multiples[usize::from(term.transmitter)] = term.multiple.into();
            }
            found.push((hit.receiver.into(), hit.generated_in.into(), multiples));
        }
        found.sort();
        assert_eq!(found, brute_force(&site), "seed {seed}");
        compared += found.len();
    }
    assert!(compared > 1000);
}

#[test]
fn the_isolation_that_the_cures_name_clears_every_receiver() {
    let mut cured = 0;
    for seed in 0..60 {
        let mut site = random_site(seed);
        for transmitter in &mut site.transmitters {
            transmitter.harmonic_suppression_db = Some(200.0);
        }
        let cures = site.study().unwrap().cures;
        cured += usize::from(!cures.is_empty());
        for (place, transmitter) in (0..).zip(&mut site.transmitters) {
            let own = cures.iter().filter(|cure| cure.generated_in == place);
            let isolator_db = own.filter_map(|cure| cure.isolator_db).fold(0.0, f64::max);
            transmitter.radio.inward_loss = PathLoss::Constant(Ratio(isolator_db));
        }
        assert_eq!(site.study().unwrap().outcome, Outcome::Clear, "seed {seed}");
    }
    assert!(cured > 20);
}
