//! `rimlab stats`.

use serde_json::{Value, json};

use crate::{
    lab::{Lab, assert_near},
    station::Station,
};

const SCRIPT: &str = r#"let gain = param("gain", 0.dB, "Stands for a reading");
    test "Gain" { check("gain", gain, #{ min: 10.dB, max: 20.dB }); }
    test "Lamp" { check("lit", true); }"#;

/// In the order of time. B passes at its second try, and D never.
const RUNS: [(&str, f64); 6] = [
    ("A", 12.0),
    ("B", 9.0),
    ("C", 14.0),
    ("B", 15.0),
    ("D", 21.0),
    ("D", 22.0),
];

fn test(lab: &Lab, serial: &str, gain_db: f64, more: &[&str]) {
    let gain = format!("gain={gain_db}dB");
    lab.rimlab(&[&["run", "t.rhai", "--serial", serial, "--set", &gain], more].concat());
}

fn production() -> Lab {
    let lab = Lab::new();
    lab.write("t.rhai", SCRIPT);
    for (serial, gain_db) in RUNS {
        test(&lab, serial, gain_db, &[]);
    }
    lab
}

fn statistics(lab: &Lab) -> Value {
    serde_json::from_str(&lab.rimlab(&["stats", "--json"]).ends(0).stdout).unwrap()
}

#[test]
fn yields_are_by_unit_and_each_check_is_over_the_first_runs() {
    let lab = production();
    let found = statistics(&lab);
    assert_eq!(
        (&found["units"], &found["simulated"]),
        (&json!(4), &json!(true))
    );
    assert_eq!(
        (&found["first_pass_yield"], &found["final_yield"]),
        (&json!(0.5), &json!(0.75))
    );
    let gain = &found["checks"][0];
    assert_eq!(
        json!([
            gain["test"],
            gain["name"],
            gain["unit"],
            gain["n"],
            gain["failed"]
        ]),
        json!(["Gain", "gain", "dB", 4, 2])
    );
    // Of 12, 9, 14 and 21 dB the mean is 14, and the squared deviations add up to 78.
    let deviation = (78.0_f64 / 3.0).sqrt();
    assert_near(gain["mean"].as_f64().unwrap(), 14.0, 1e-9);
    assert_near(gain["std_dev"].as_f64().unwrap(), deviation, 1e-9);
    assert_near(
        gain["cpk"].as_f64().unwrap(),
        (14.0 - 10.0) / (3.0 * deviation),
        1e-9,
    );
    lab.rimlab(&["stats"])
        .ends(0)
        .says("SIMULATED")
        .says("First-pass yield: 50.0 %");
    assert_eq!(
        Station::start(&lab, &[]).json("GET /api/stats", &Value::Null),
        found
    );
}

#[test]
fn only_whole_real_runs_count_once_there_is_one() {
    let lab = production();
    // No real instrument is here, so the results are edited to say that there was.
    let mark_as_real = |folder: &str| {
        let path = format!("{folder}/result.json");
        let mut result: Value =
            serde_json::from_slice(&std::fs::read(lab.path(&path)).unwrap()).unwrap();
        result["simulated"] = false.into();
        lab.write(&path, result.to_string());
    };
    test(&lab, "E", 5.0, &["--out", "runs/real"]);
    test(&lab, "E", 5.0, &["--out", "runs/partial", "--only", "Lamp"]);
    lab.rimlab(&["replay", "runs/real", "--out", "runs/replayed"])
        .ends(1);
    for folder in ["runs/real", "runs/partial", "runs/replayed"] {
        mark_as_real(folder);
    }
    let found = statistics(&lab);
    assert_eq!(
        json!([
            found["simulated"],
            found["units"],
            found["final_yield"],
            found["left_out"]
        ]),
        json!([false, 1, 0.0, {"simulated": 6, "partial": 1, "replayed": 1}])
    );
}

#[test]
fn a_pass_of_another_script_of_the_same_name_does_not_make_up_for_a_failure() {
    let lab = Lab::new();
    lab.write("rf/final.rhai", r#"check("a", false);"#);
    lab.write("audio/final.rhai", r#"check("a", true);"#);
    for script in ["rf/final.rhai", "audio/final.rhai"] {
        lab.rimlab(&["run", script, "--serial", "A"]);
    }
    assert_eq!(statistics(&lab)["final_yield"], 0.0);
}
