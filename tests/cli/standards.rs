//! The standards' procedures, on good and poor transmitters and benches.

use std::f64::consts::PI;

use crate::lab::{Lab, Outcome, RADIO, assert_near};

const MODULATED: &str = "modulation_bandwidth: 4.5 MHz";

fn run(transmitter: &str, elsewhere: &str, arguments: &[&str]) -> Outcome {
    Lab::with_bench(&format!(
        "{RADIO}simulator:\n  transmitter: {{{transmitter}}}\n  {elsewhere}"
    ))
    .run(arguments)
}

/// The carrier over 2·ft − f1 in the amplifier of docs/simulator.md, by a Fourier sum over both phases.
fn model_attenuation(interferer_dbc: f64, coupling_db: f64) -> f64 {
    const STEPS: usize = 256;
    let rail = 17.0 - 1.76;
    let [carrier, interferer] =
        [7.8, 17.0 + interferer_dbc + coupling_db - rail].map(|db: f64| 10_f64.powf(db / 20.0));
    let amplitude = |z3: f64, z1: f64| {
        let phases = || (0..STEPS).map(|i| 2.0 * PI * i as f64 / STEPS as f64);
        let term = |s: f64, t: f64| {
            let x = carrier * s.cos() + interferer * t.cos() + 0.05;
            x / (1.0 + x.powi(6)).powf(1.0 / 6.0) * (z3 * s + z1 * t).cos()
        };
        phases()
            .flat_map(|s| phases().map(move |t| term(s, t)))
            .sum::<f64>()
            .abs()
    };
    20.0 * (amplitude(1.0, 0.0) / amplitude(2.0, -1.0)).log10()
}

/// Each procedure, its interferer, what its transmitter has, and its arguments.
const PROCEDURES: [(f64, &str, &[&str]); 4] = [
    (-30.0, "", &["en300086"]),
    (-30.0, "", &["tia603"]),
    (-40.0, MODULATED, &["ts36101"]),
    (
        -30.0,
        "",
        &[
            "coupling_table",
            "--set",
            "couplings=30,40",
            "--set",
            "limits=40,50",
        ],
    ),
];

#[test]
fn each_passes_a_good_transmitter_and_fails_a_poor_one_within_0_3_db_of_the_model() {
    for (interferer, transmitter, arguments) in PROCEDURES {
        // A flat spectrum convolved with itself has three quarters of its power within its first width.
        let outside = if transmitter.is_empty() {
            0.0
        } else {
            -10.0 * 0.75_f64.log10()
        };
        for (coupling, status) in [
            (-5.0, 0),
            (if transmitter.is_empty() { 10.0 } else { 25.0 }, 1),
        ] {
            let outcome = run(
                &format!("reverse_coupling: {coupling} dB, {transmitter}"),
                "",
                arguments,
            )
            .ends(status);
            assert_near(
                outcome.number("attenuation_db"),
                model_attenuation(interferer, coupling) + outside,
                0.3,
            );
        }
    }
}

#[test]
fn each_is_inconclusive_on_a_bench_with_too_little_range() {
    for (_, transmitter, arguments) in PROCEDURES {
        let noise = if arguments[0] == "ts36101" {
            55
        } else if arguments[0] == "coupling_table" {
            75
        } else {
            90
        };
        let transmitter = format!("reverse_coupling: -30 dB, {transmitter}");
        run(
            &transmitter,
            &format!("analyzer: {{noise_figure: {noise} dB}}"),
            arguments,
        )
        .ends(4);
        run(
            &transmitter,
            "circulator: {isolation: 200 dB}\n  seed: 1",
            &[
                arguments,
                &[
                    "--set",
                    if arguments.len() > 1 {
                        "couplings=1dB,2dB"
                    } else {
                        "coupling=1"
                    },
                ],
            ]
            .concat(),
        )
        .ends(4)
        .says("the bench's limits allow");
    }
}

#[test]
fn an_interferer_that_never_arrives_earns_no_pass() {
    run(
        "reverse_coupling: -200 dB",
        "circulator: {isolation: 200 dB}",
        &["tia603"],
    )
    .ends(4)
    .says("does not see the interferer");
}

#[test]
fn a_product_of_the_analyzer_does_not_fail_a_good_transmitter() {
    run(
        "reverse_coupling: -40 dB",
        "analyzer: {intercept: -5 dBm}\n  circulator: {isolation: 5 dB}",
        &["en300086", "--set", "site=shared"],
    )
    .ends(4);
}

#[test]
fn the_interferer_moves_off_a_spur() {
    let spur = "reverse_coupling: -10 dB, spurs: [{frequency: 935.125 MHz, level: -25 dB}]";
    let points = run(spur, "", &["tia603"]).ends(0).output("points");
    for point in points.as_array().unwrap() {
        assert!(
            (1e3..25e3).contains(&(point["offset_hz"].as_f64().unwrap().abs() - 75e3).abs()),
            "{point}"
        );
        assert_near(
            point["attenuation_db"].as_f64().unwrap(),
            model_attenuation(-30.0, -10.0),
            0.3,
        );
    }
}

#[test]
fn the_report_says_how_far_a_limit_is_confirmed_and_a_users_own_is_not_the_standards() {
    let shared = run(
        "reverse_coupling: -5 dB",
        "",
        &["en300086", "--set", "site=shared"],
    )
    .ends(1);
    let check = &shared.result()["tests"][0]["checks"][0];
    assert_eq!(
        (&check["min"], &check["status"]),
        (&70.0.into(), &"second_hand".into())
    );
    assert!(
        shared
            .file("report.html")
            .contains("second-hand: from an account of the standard")
    );
    let own = run(
        "reverse_coupling: -5 dB",
        "",
        &["en300086", "--set", "limit=45"],
    )
    .ends(0);
    let check = &own.result()["tests"][0]["checks"][0];
    assert!(check["status"] == "user" && check["clause"].is_null());
}

#[test]
fn each_can_validate_its_worst_product_and_copes_with_unlocked_references() {
    for (_, transmitter, arguments) in PROCEDURES {
        let transmitter = format!("reverse_coupling: -5 dB, frequency: 935.203 MHz, {transmitter}");
        let outcome = run(
            &transmitter,
            "analyzer: {reference_error_ppm: 1.5}",
            &[arguments, &["--set", "validate=true"]].concat(),
        );
        assert_eq!(outcome.ends(0).output("source"), "device");
    }
}

#[test]
fn ts36101_takes_its_four_bandwidths_and_says_when_the_carrier_is_a_tone() {
    for megahertz in [10, 15, 20] {
        let transmitter = format!(
            "reverse_coupling: 0 dB, modulation_bandwidth: {} MHz",
            f64::from(megahertz) * 0.9
        );
        let outcome = run(
            &transmitter,
            "",
            &["ts36101", "--set", &format!("bandwidth={megahertz}MHz")],
        )
        .ends(0);
        assert_near(outcome.number("carrier_dbm"), 17.0, 0.3);
        assert!(!outcome.stderr.contains("pre-check"));
    }
    run("", "", &["ts36101"])
        .says("only a pre-check")
        .says("The verdict is about a pre-check");
}

#[test]
fn references_that_are_far_apart_change_neither_the_offset_nor_the_result() {
    for ppm in [-5, 2, 12] {
        let model = format!(
            "simulator: {{transmitter: {{reverse_coupling: 10 dB}}, analyzer: {{reference_error_ppm: {ppm}}}}}"
        );
        let lab = Lab::with_bench(&format!("{}{model}", RADIO.replace("935.2 MHz", "5.8 GHz")));
        let outcome = lab
            .run(&[
                "coupling_table",
                "--set",
                "offsets=25kHz",
                "--set",
                "couplings=30",
            ])
            .ends(0);
        assert_near(
            outcome.number("attenuation_db"),
            model_attenuation(-30.0, 10.0),
            0.3,
        );
        let tuned = outcome
            .sent("interferer")
            .into_iter()
            .rev()
            .find_map(|sent| sent.strip_prefix(":FREQ ")?.parse().ok());
        assert_near(tuned.unwrap(), 5.8e9 + 25e3, 1e3);
    }
}

#[test]
fn a_carrier_that_is_modulated_or_far_under_its_power_earns_no_pass() {
    for seed in 1..=5 {
        run(
            "reverse_coupling: -10 dB, modulation_bandwidth: 600 Hz",
            &format!("seed: {seed}"),
            &["tia603"],
        )
        .ends(4)
        .says("switch off all modulation");
    }
    let harmonics = ["harmonics", "--set", "limit=0"];
    run("modulation_bandwidth: 16 kHz", "", &harmonics).ends(0);
    run("modulation_bandwidth: 90 kHz", "", &harmonics)
        .ends(4)
        .says("too wide");
    run("drive: -30 dBm, gain: 23 dB", "", &harmonics)
        .ends(4)
        .says("rated power");
}

#[test]
fn ts36101_takes_samples_where_there_is_no_rms_detector() {
    let bench = RADIO.replace("analyzer: {", "analyzer: {driver: siglent-ssa, ");
    let lab = Lab::with_bench(&format!(
        "{bench}simulator: {{transmitter: {{{MODULATED}}}}}"
    ));
    assert_near(
        lab.run(&["ts36101"]).ends(0).number("carrier_dbm"),
        17.0,
        0.3,
    );
}
