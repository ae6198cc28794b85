//! The paper's other techniques, on the simulator.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{
    lab::{Lab, RADIO, assert_near},
    sftt::{components, table_one},
    validity::example,
};

fn find<'a>(list: &'a [Value], z: &[(&str, i32)]) -> Option<&'a Value> {
    let without_spurs = |item: &&Value| item["z_spurs"].as_array().unwrap().iter().all(|z| z == 0);
    list.iter()
        .filter(without_spurs)
        .find(|item| z.iter().all(|(key, z)| item[key] == *z))
}

#[test]
fn dftt_names_lines_of_both_interferers_at_each_tuning_frequency() {
    let outcome = Lab::new()
        .run(&["dftt", "--set", "tuned=2018MHz,1984MHz"])
        .ends(0)
        .says("10201 readings at 1.984 GHz, about");
    assert!(!outcome.stderr.contains("too coarse"));
    for found in outcome.output("recognitions").as_array().unwrap() {
        for (z1, z2, z3) in [
            (1, 0, 0),
            (0, 1, 0),
            (-1, 0, 2),
            (0, -1, 2),
            (1, 1, -1),
            (1, -1, 1),
            (-1, -1, 3),
            (0, -2, 3),
        ] {
            assert!(
                find(components(found), &[("z1", z1), ("z2", z2), ("z3", z3)]).is_some(),
                "{z1} {z2} {z3} at {}",
                found["tuned_hz"]
            );
        }
        assert!(
            components(found)
                .iter()
                .all(|component| component["kind"] != "unexplained")
        );
    }
    assert!(
        outcome
            .file("data/two-tone-2-018-ghz.csv")
            .starts_with("f1_hz\\f2_hz,1950000000,")
    );
}

#[test]
fn dftt_warns_of_a_coarse_grid_before_it_sweeps() {
    let journal = Lab::new()
        .run(&["dftt", "--set", "f1_points=21"])
        .says("too coarse for the RBW")
        .file("journal.jsonl");
    assert!(journal.find("too coarse").unwrap() < journal.find("\"two_tone\":true").unwrap());
}

#[test]
fn harmonic_zones_are_named_from_the_fundamental_zones_emissions() {
    let outcome = Lab::new()
        .run(&["harmonic_zones", "--set", "f1_points=101"])
        .ends(0);
    for (zone, z1, z3, kind) in [
        (0, 1, -1, "intermodulation"),
        (2, 0, 2, "harmonic"),
        (2, 1, 1, "intermodulation"),
        (3, -1, 4, "intermodulation"),
    ] {
        let found = outcome.output(&format!("zone_{zone}"));
        assert_eq!(
            find(components(&found), &[("z1", z1), ("z3", z3)]).unwrap()["kind"],
            kind
        );
        assert_eq!(found["spurs_hz"].as_array().unwrap().len(), 2);
        assert!(
            components(&found).iter().all(|c| c["kind"] != "spurious"
                && (c["kind"] != "unexplained" || c["fits_order"].is_u64()))
        );
    }
}

#[test]
fn a_zone_beyond_the_analyzers_range_is_inconclusive() {
    let lab = Lab::with_bench(&RADIO.replace("935.2 MHz", "10 GHz"));
    let outcome = lab
        .run(&["harmonic_zones", "--set", "f1_points=21"])
        .ends(4)
        .says("zone 3 is measured");
    assert!(outcome.output("zone_2").is_object());
}

#[test]
fn the_simulators_curved_effects_are_reported_and_outlined() {
    let anomalies = |name: &str| {
        let outcome = Lab::with_bench(&example(name)).run(&["sftt"]).ends(0);
        let found = outcome.output("recognition");
        assert!(
            outcome
                .file("plots/double-frequency-diagram.svg")
                .contains("A1 ")
        );
        assert!(
            components(&found)
                .iter()
                .all(|c| c["z_spurs"] == serde_json::json!([])
                    && (c["kind"] != "unexplained" || c["fits_order"].is_u64())),
            "{found}"
        );
        assert!(find(components(&found), &[("z1", -2), ("z3", 3)]).is_some());
        found["anomalies"].as_array().unwrap().clone()
    };
    let near = |range: &Value, megahertz: [f64; 2], slack: f64| {
        (0..2).all(|end| (range[end].as_f64().unwrap() / 1e6 - megahertz[end]).abs() <= slack)
    };
    // Adler: 2000 MHz / (2 × 40) × 10^(−12.06/20) = 6.24 MHz to either side.
    let pulled = anomalies("pulling");
    assert!(
        pulled.len() == 1
            && pulled[0]["kind"] == "pulling"
            && near(&pulled[0]["capture_hz"], [1993.76, 2006.24], 0.3),
        "{pulled:?}"
    );
    let unstable = anomalies("unstable");
    let has = |kind: &str, f1, fr| {
        unstable
            .iter()
            .any(|a| a["kind"] == kind && near(&a["f1_hz"], f1, 4.0) && near(&a["fr_hz"], fr, 10.0))
    };
    assert!(
        has("curve", [1840.0, 1900.0], [2050.0, 2081.7])
            && has("noise", [2120.0, 2170.0], [2020.0, 2090.0]),
        "{unstable:?}"
    );
    // Its mix with the interferer, f1 + f_osc − f_t.
    assert!(
        has("curve", [1840.0, 1900.0], [1890.0, 1980.0]),
        "{unstable:?}"
    );
}

/// The orders whose slopes were fitted, each of which is within 0.15 of |z1|.
fn orders_with_their_slopes<'a>(fits: impl Iterator<Item = &'a Value>) -> BTreeSet<u64> {
    let fitted = fits.filter(|fit| fit["slope"].is_f64());
    let check = |fit: &&Value| {
        assert_near(
            fit["slope"].as_f64().unwrap(),
            fit["z1"].as_f64().unwrap().abs(),
            0.15,
        )
    };
    fitted
        .inspect(check)
        .map(|fit| fit["order"].as_u64().unwrap())
        .collect()
}

#[test]
fn slopes_are_those_of_the_linearized_model() {
    for seed in 0..4 {
        let outcome = Lab::with_bench(&format!("{}  seed: {seed}\n", example("paper")))
            .run(&["amplitude"])
            .ends(0);
        assert_eq!(outcome.number("f1_hz"), 2051e6);
        assert!(outcome.sent("analyzer").contains(&":BAND 200".to_owned()));
        assert_eq!(
            orders_with_their_slopes(outcome.output("fits").as_array().unwrap().iter()),
            [3, 5, 7].into()
        );
    }
}

#[test]
fn amplitudes_are_measured_at_each_carrier_power() {
    let fits = Lab::new()
        .run(&[
            "amplitude",
            "--set",
            "powers=12.9dBm,8.1dBm",
            "--set",
            "max_order=5",
            "--set",
            "spur_products=0",
        ])
        .ends(0)
        .output("fits");
    for power in [12.9, 8.1] {
        let at_power = fits
            .as_array()
            .unwrap()
            .iter()
            .filter(|fit| (fit["carrier_dbm"].as_f64().unwrap() - power).abs() < 0.1);
        assert_eq!(orders_with_their_slopes(at_power), [3, 5].into());
    }
}

#[test]
fn the_saved_model_predicts_what_is_then_measured_and_flags_what_it_has_not_seen() {
    // A tuned output stage, and an analyzer whose reference is 1.5 ppm off.
    let lab = Lab::with_bench(&format!(
        "{RADIO}simulator: {{transmitter: {{bandwidth: 80 MHz}}, analyzer: {{reference_error_ppm: 1.5}}}}"
    ));
    lab.run(&["amplitude"]).ends(0);
    let outcome = lab.script(
        r#"let predicted = predict("run-0/data/model.json", 890.MHz, -8.dBm);
        action("transmitter_on"); let g = generator("interferer"); g.frequency = 890.MHz; g.level = -8.dBm; g.on();
        for p in predicted.extract(0, 3) {
            check(p.formula, analyzer("analyzer").level_at(p.frequency) - p.level, #{ min: -0.7.dB, max: 0.7.dB });
        }"#,
    );
    assert_eq!(
        outcome.ends(0).result()["tests"][0]["checks"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
    let predict = |f1: &str, level: &str| {
        lab.rimlab(&["predict", "run-0", "--f1", f1, "--level", level])
            .ends(0)
            .says("SIMULATED")
    };
    predict("890MHz", "30dBm").says("was seen to hold from");
    predict("500MHz", "-8dBm").says("not measured with f1 at 500 MHz");
    lab.script(r#"check("x", predict("run-0/data/model.json", 500.MHz, -8.dBm)[0].level, #{ max: 99.dBm });"#).ends(4);
}

#[test]
fn compression_gives_the_papers_three_figures_and_fit_gives_them_again() {
    let lab = Lab::new();
    let outcome = lab.run(&["compression"]).ends(0);
    let fitted: Value = serde_json::from_str(
        &lab.rimlab(&["fit", "run-0/data/compression.csv", "--json"])
            .ends(0)
            .stdout,
    )
    .unwrap();
    for (name, paper) in [
        ("gain_db", 23.1),
        ("p1db_dbm", 15.4),
        ("saturation_dbm", 17.0),
    ] {
        assert_near(outcome.number(name), paper, 0.3);
        assert_near(fitted["compression"][name].as_f64().unwrap(), paper, 0.3);
    }
    assert_near(fitted["slope"].as_f64().unwrap(), 1.0, 0.02);
    lab.run(&["compression", "--set", "level_stop=-15dBm"])
        .ends(4)
        .says("has not fallen by 1 dB");
    lab.write("wide.csv", "a,b,c\n1,2,3\n2,4,6\n3,6,9\n");
    lab.rimlab(&["fit", "wide.csv"]).ends(2).says("a, b, c");
    lab.rimlab(&["fit", "wide.csv", "--y", "c"])
        .ends(0)
        .says("Free slope: 3.000");
}

#[test]
fn the_survey_detects_recognizes_validates_and_characterizes() {
    let outcome = Lab::new().run(&["survey"]).ends(0).says("PASS");
    table_one(&outcome.output("recognition"));
    assert_eq!(outcome.output("source"), "device");
    assert_near(
        find(outcome.output("fits").as_array().unwrap(), &[("z1", -3)]).unwrap()["slope"]
            .as_f64()
            .unwrap(),
        3.0,
        0.15,
    );
    assert_eq!(outcome.file("report.html").matches("<figure>").count(), 4);
    assert_eq!(
        Lab::with_bench(&example("drawback-circulator"))
            .run(&["survey", "--set", "f1_points=41"])
            .ends(1)
            .output("source"),
        "setup"
    );
}

#[test]
fn a_survey_with_nobody_to_move_the_pad_is_inconclusive_but_keeps_its_fits() {
    let lab = Lab::with_bench(&RADIO[..RADIO.find("  pad_in").unwrap()]);
    assert!(
        lab.run(&["survey", "--set", "f1_points=41"])
            .ends(4)
            .says("pad_in needs the operator")
            .output("fits")
            .is_array()
    );
}

#[test]
fn every_procedure_runs_with_no_setting_on_other_benches() {
    let amplifier = example("paper")
        .replace("2 GHz, power: 17 dBm", "433.92 MHz, power: 36 dBm")
        .replace("2030 MHz", "440 MHz");
    let amplifier = amplifier
        .replace("gain: 23.1 dB, rail: 15.3 dBm", "gain: 42 dB")
        .replace("path_loss: 20 dB", "path_loss: 30 dB, driver: rs-fs");
    let lab = Lab::with_bench(&amplifier);
    let listed = lab.rimlab(&["list"]).stdout;
    let names: Vec<&str> = listed
        .lines()
        .skip(1)
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert!(names.len() >= 10);
    for name in names {
        // This amplifier's product is 38 dB down, where the first two ask for 40. It has no output
        // filter, and its spur at 440 MHz is over -10 dBm, where the others allow -12 dBm at most.
        let failing = [
            "en300086",
            "tia603",
            "emission_mask",
            "spurious",
            "ts36141",
            "ts38141",
        ];
        lab.run(&[name]).ends(i32::from(failing.contains(&name)));
    }
}

#[test]
fn a_survey_of_a_carrier_that_is_pulled_away_keeps_its_diagram_and_says_why_it_ends() {
    let run = Lab::with_bench(&example("pulling"))
        .run(&["survey"])
        .ends(4)
        .says("pulls it too far");
    assert_eq!(run.output("recognition")["anomalies"][0]["kind"], "pulling");
}
