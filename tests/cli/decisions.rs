//! Uncertainty, decision rules and limit lines.

use crate::lab::{Lab, RADIO, assert_near};

/// By hand: 1.0 / 2, 0.6 / √3 and 0.4 / √2 give √(0.25 + 0.12 + 0.08) = 0.6708, and levels add (2 × 0.5)².
const BUDGET: &str = "
uncertainty:
  terms:
    - {name: Linearity, value: 1.0 dB, distribution: normal, k: 2}
    - {name: Cable, value: 0.6 dB, distribution: rectangular}
    - {name: Mismatch, value: 0.4 dB, distribution: u_shaped}
    - {name: Reference, value: 0.5 dB, distribution: normal, sensitivity: -2, applies_to: levels}
";

#[test]
fn a_budget_combines_by_the_root_of_squares_and_expands_by_two() {
    let run = Lab::with_bench(&format!("{RADIO}{BUDGET}"))
        .script(r#"check("a", 50.dB, #{ min: 40.dB }); check("f", 1.Hz, #{ min: 1.Hz });"#);
    let result = run.result();
    assert_near(
        result["uncertainty"]["ratios_db"].as_f64().unwrap(),
        1.3416,
        1e-4,
    );
    assert_near(
        result["uncertainty"]["levels_db"].as_f64().unwrap(),
        2.4083,
        1e-4,
    );
    assert!(result["tests"][0]["checks"][1]["uncertainty"].is_null());
    assert!(run.file("report.html").contains("±1.34 dB for ratios"));
    assert!(
        Lab::new()
            .script("check(\"a\", true);")
            .file("report.html")
            .contains("has no uncertainty budget")
    );
}

#[test]
fn with_40_db_and_a_band_of_3_db_a_clear_pass_needs_43() {
    let script = r#"for db in [36.9, 37.0, 39.9, 40.0, 42.9, 43.0] { check("min", db.dB, #{ min: 40.dB }); check("max", (-db).dB, #{ max: -40.dB }); }"#;
    let rules = [
        ("simple", ["fail", "fail", "fail", "pass", "pass", "pass"]),
        (
            "guard_band",
            ["fail", "fail", "fail", "fail", "fail", "pass"],
        ),
        (
            "four_outcome",
            [
                "fail",
                "conditional fail",
                "conditional fail",
                "conditional pass",
                "conditional pass",
                "pass",
            ],
        ),
    ];
    for (rule, expected) in rules {
        let lab = Lab::with_bench(&format!(
            "{RADIO}uncertainty: {{decision_rule: {rule}, terms: [{{name: All, value: 3 dB, distribution: normal, k: 2}}]}}"
        ));
        let table = lab.script(script).file("checks.csv");
        let mut reader = csv::Reader::from_reader(table.as_bytes());
        let column = reader
            .headers()
            .unwrap()
            .iter()
            .position(|name| name == "outcome")
            .unwrap();
        let outcomes: Vec<String> = reader
            .records()
            .map(|row| row.unwrap()[column].to_owned())
            .collect();
        assert_eq!(
            outcomes,
            expected.map(|outcome| [outcome; 2]).concat(),
            "{rule}"
        );
        let status = lab
            .script(r#"check("near", 41.dB, #{ min: 40.dB });"#)
            .status;
        assert_eq!(
            status,
            Some(if rule == "simple" {
                0
            } else if rule == "guard_band" {
                1
            } else {
                4
            })
        );
    }
}

#[test]
fn a_wrong_budget_or_a_rule_without_one_is_refused() {
    for (budget, problem) in [
        (
            "{decision_rule: guard_band, terms: []}",
            "at least one term",
        ),
        (
            "{terms: [{name: X, value: -1 dB, distribution: normal}]}",
            "X: its value",
        ),
        (
            "{terms: [{name: X, value: 1 dB, distribution: rectangular, k: 2}]}",
            "only a normal term",
        ),
    ] {
        Lab::with_bench(&format!("{RADIO}uncertainty: {budget}"))
            .script("")
            .ends(2)
            .says(problem);
    }
    Lab::new()
        .script(r#"check("a", 1.dB, #{ min: 0.dB, decision_rule: "guard_band" });"#)
        .ends(3)
        .says("needs an `uncertainty`");
}

#[test]
fn a_limit_line_judges_a_trace_at_its_worst_point_and_never_passes_what_was_not_measured() {
    let lab = Lab::new();
    let judge = |limits: &str| {
        lab.script(&format!(
            r#"action("transmitter_on"); check("mask", analyzer("analyzer").trace(), #{{ {limits} }});"#
        ))
    };
    let mask = |dbm: i32| {
        format!(
            "max: [[1.9.GHz, {dbm}.dBm], [1995.MHz, {dbm}.dBm], (), [2005.MHz, {dbm}.dBm], [2.1.GHz, {dbm}.dBm]]"
        )
    };
    let failed = judge(&mask(-40)).ends(1);
    assert_near(
        (failed.result()["tests"][0]["checks"][0]["frequency_hz"]
            .as_f64()
            .unwrap()
            - 2e9)
            .abs(),
        30e6,
        0.5e6,
    );
    assert!(failed.file("plots/mask.svg").contains("worst margin -"));
    judge(&mask(-10)).ends(0);
    judge("max: [[1.GHz, 30.dBm], [2.1.GHz, 30.dBm]]")
        .ends(4)
        .says("partial");
    judge("max: [[1.GHz, 30.dBm], [2.1.GHz, 30.dBm]], partial: true").ends(0);
    judge("max: [[3.GHz, 30.dBm], [4.GHz, 30.dBm]], partial: true").ends(4);
    judge("max: [[1.9.GHz, -150.dBm], [1.91.GHz, -150.dBm]]").ends(4);
    for wrong in [
        "max: [[1.GHz, 3.dB], [2.GHz, 3.dB]]",
        "max: [[2.GHz, 3.dBm], [1.GHz, 3.dBm]]",
        "max: []",
        "max: ()",
        "maxx: 3.dBm",
        "",
    ] {
        judge(wrong).ends(3);
    }
}

#[test]
fn a_limit_line_judges_points_and_recognized_components() {
    let lab = Lab::new();
    let points = lab.script(r#"check("a", [1.GHz, 1.5.GHz, 2.GHz], [-1.dB, -2.5.dB, -2.6.dB], #{ min: [[1.GHz, -1.dB], [2.GHz, -3.dB]] });"#).ends(1);
    let check = &points.result()["tests"][0]["checks"][0];
    assert_eq!(
        (&check["frequency_hz"], &check["min"]),
        (&1.5e9.into(), &(-2.0).into())
    );
    lab.script(r#"check("a", [1.GHz, 2.GHz], [0.dB, ()], #{ min: -3.dB });"#)
        .ends(1);
    let lines = lab.script(r#"import "std/diagram" as diagram; action("transmitter_on");
        let found = diagram::explore("d", 5.dBm, 31, 9).found;
        check("loose", found, #{ max: 5.dBm }); check("tight", found, #{ max: [[1.8.GHz, -20.dBm], [2.2.GHz, -20.dBm]] });
        output("worst", found.products[0].peak);"#);
    let checks = &lines.result()["tests"][0]["checks"];
    assert_eq!(
        (
            &checks[0]["verdict"],
            &checks[1]["verdict"],
            &checks[1]["value"]
        ),
        (&"pass".into(), &"fail".into(), &lines.output("worst"))
    );
}
