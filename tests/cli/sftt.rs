//! The paper's single-frequency test, from instruments to table.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::lab::{Lab, RADIO, assert_near};

pub fn components(recognition: &Value) -> &Vec<Value> {
    recognition["components"].as_array().unwrap()
}

/// A component as a row of tests/table_one.txt.
fn row(component: &Value) -> String {
    let order = match (component["order"].as_u64(), component["branch"].as_str()) {
        (Some(1), _) => "{1}".into(),
        (order, branch) => {
            format!(
                "{}{}",
                order.unwrap_or(0),
                branch
                    .map(|branch| format!(" ({branch})"))
                    .unwrap_or_default()
            )
        }
    };
    format!(
        "{order} {} {} {}",
        component["z1"],
        component["z3"],
        component["z_spurs"].to_string().replace(',', ", ")
    )
}

/// The rows above the display threshold, which must include the paper's 16 in its order.
#[track_caller]
pub fn table_one(recognition: &Value) -> Vec<String> {
    let rows: Vec<String> = components(recognition)
        .iter()
        .filter(|c| c["below_threshold"] == false)
        .map(row)
        .collect();
    let paper: Vec<&str> = include_str!("../table_one.txt").lines().collect();
    assert_eq!(
        rows.iter()
            .filter(|row| paper.contains(&row.as_str()))
            .collect::<Vec<_>>(),
        paper
    );
    rows
}

/// The paper's amplifier by brute force: the Fourier coefficient of a product over the phases of
/// the carrier, the interferer and the spur generator.
fn model_dbm(z: [f64; 3]) -> f64 {
    let [carrier, interferer, spur] =
        [23.1, 5.0 + 4.8, 23.1 - 40.0].map(|dbm: f64| 10_f64.powf((dbm - 15.3) / 20.0));
    let phases = |count: u32| (0..count).map(move |i| TAU * f64::from(i) / f64::from(count));
    let cells =
        phases(96).flat_map(|a| phases(32).flat_map(move |b| phases(8).map(move |c| (a, b, c))));
    let sum: f64 = (cells.map(|(a, b, c)| {
        let x = carrier * a.cos() + interferer * b.cos() + spur * c.cos() + 0.05;
        x / (1.0 + x.powi(6)).powf(1.0 / 6.0) * (z[0] * a + z[1] * b + z[2] * c).cos()
    }))
    .sum();
    15.3 + 20.0 * (2.0 * sum.abs() / f64::from(96 * 32 * 8)).log10()
}

/// Every line is one that the model has, and those above the threshold are at its level.
fn assert_true_to_the_model(recognition: &Value) {
    for component in components(recognition) {
        let number = |key: &str| component[key].as_f64().unwrap();
        let z_spur = ((number("offset_hz") - (1.0 - number("z1")) * 2e9) / 30e6).round();
        assert_near(
            number("offset_hz"),
            (1.0 - number("z1")) * 2e9 + z_spur * 30e6,
            200e3,
        );
        let expected = model_dbm([1.0 - number("z1") - z_spur, number("z1"), z_spur]);
        assert_near(
            number("level_dbm"),
            expected,
            if component["below_threshold"] == true {
                3.0
            } else {
                0.5
            },
        );
    }
}

#[test]
fn the_default_run_measures_the_papers_sweep_and_names_table_one() {
    let run = Lab::new();
    let outcome = run.run(&["sftt"]).ends(0).says("SIMULATED").says("9 (H)");
    let found = outcome.output("recognition");
    table_one(&found);
    assert_true_to_the_model(&found);
    assert_near(found["carrier_hz"].as_f64().unwrap(), 2e9, 20e3);
    assert_eq!(found["anomalies"], serde_json::json!([]));

    let csv = outcome.file("data/spectrogram.csv");
    assert_eq!(
        (
            csv.lines().count(),
            csv.lines().next().unwrap().split(',').count()
        ),
        (202, 1002)
    );
    assert!(csv.starts_with("f1_hz\\fr_hz,1800000000,1800400000,"));
    let sent = outcome.sent("analyzer");
    assert!(
        [":BAND 820000", ":BAND:VID 82000", ":AVER:COUN 10"]
            .iter()
            .all(|command| sent.contains(&(*command).to_owned()))
    );

    for file in ["data/spectrogram.csv", "data/spectrogram.npz"] {
        let path = outcome.folder.join(file);
        let again = run
            .rimlab(&[
                "recognize",
                path.to_str().unwrap(),
                "--threshold",
                "-62 dBm",
                "--json",
            ])
            .ends(0);
        assert_eq!(
            table_one(&serde_json::from_str(&again.stdout).unwrap()),
            table_one(&found)
        );
    }
    let marked = run.rimlab(&[
        "recognize",
        "run-0/data/spectrogram.csv",
        "--marker",
        "1950MHz,2150MHz",
        "--marker",
        "2051MHz,1848MHz",
    ]);
    assert_eq!(marked.ends(0).says("7 (H)").stdout.lines().count(), 3);
}

#[test]
fn the_table_is_the_same_over_tcp_in_both_makers_dialects() {
    let in_process = table_one(&Lab::new().run(&["sftt"]).output("recognition"));
    for (dialect, model) in [("keysight", "N9020A"), ("rs", "FSW-26")] {
        let lab = Lab::new();
        let _served = lab.serve(None, &["--dialect", dialect]);
        let outcome = lab.run(&["sftt"]).ends(0).says("SIMULATED");
        assert!(outcome.file("report.html").contains(model));
        assert_eq!(table_one(&outcome.output("recognition")), in_process);
        assert_true_to_the_model(&outcome.output("recognition"));
    }
}

#[test]
fn the_defaults_follow_any_transmitter_and_stay_within_its_benchs_limits() {
    let lab = Lab::with_bench(
        &RADIO
            .replace("935.2 MHz, power: 17 dBm", "156.8 MHz, power: 25 W")
            .replace("20 dB", "40 dB"),
    );
    let outcome = lab.run(&["sftt", "--set", "f1_points=41"]).ends(0);
    assert_eq!(outcome.result()["params"]["level"], 11.5);
    let found = outcome.output("recognition");
    assert_near(found["carrier_hz"].as_f64().unwrap(), 156.8e6, 5e3);
    assert!(
        components(&found)
            .iter()
            .any(|component| row(component) == "3 (H) -1 2 []")
    );
}

#[test]
fn an_amplifier_whose_drive_is_not_stated_is_driven_up_to_its_power() {
    let bench = "transmitter: {frequency: 2 GHz, power: 12 dBm}\nsimulator: {transmitter: {gain: 23.1 dB, rail: 15.3 dBm}}\ninstruments:
  carrier: {address: SIM, max_level: 5 dBm}\n  interferer: {address: SIM, max_level: 5 dBm}\n  analyzer: {address: SIM}";
    let found = Lab::with_bench(bench)
        .run(&["sftt", "--set", "f1_points=21", "--set", "level=-20dBm"])
        .ends(0)
        .output("recognition");
    assert_near(found["carrier_dbm"].as_f64().unwrap(), 12.0, 0.15);
}

#[test]
fn a_dead_transmitter_or_an_overloaded_analyzer_is_inconclusive() {
    let run = |bench: String| {
        Lab::with_bench(&bench)
            .run(&["sftt", "--set", "f1_points=21"])
            .ends(4)
    };
    run(RADIO.replace("TX ON", "TX OFF")).says("is the transmitter on");
    run(format!(
        "{RADIO}simulator: {{transmitter: {{rail: 35 dBm}}}}"
    ))
    .says("overloaded");
}
