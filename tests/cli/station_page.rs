//! The station page in headless Chromium. `tests/peers/station.py` is the operator.

use serde_json::{Value, json};

use crate::{
    lab::{Lab, RADIO, Served},
    peers::{python, report_of},
};

const UNIT_TEST: &str = r#"//! Final test.
let offset = param("offset", 75.kHz, "Interferer offset");
let source = generator("interferer");
let sa = analyzer("analyzer");
let carrier = transmitter().frequency;
action("transmitter_on");
test "Attenuation" {
    source.frequency = carrier + offset;
    source.level = transmitter().power - 40.dB;
    source.on();
    check("carrier over product", sa.level_at(carrier) - sa.level_at(carrier - offset), #{ min: 30.dB });
}
test "Lamp" {
    prompt("Press the <i>lamp</i> key", #{ picture: "panel.svg" });
    check("lamp is lit", confirm("Is the lamp lit?"));
}"#;
const PICTURE: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" width="120" height="40"/>"#;
const ROWS: u64 = 61;

fn operate(lab: &Lab, scenario: &str) -> Value {
    let mut operator = python("station.py");
    operator.args([env!("CARGO_BIN_EXE_rimlab"), scenario]);
    let seen = report_of(operator.current_dir(lab.path("")));
    assert_eq!(seen["errors"], json!([]));
    seen
}

fn production() -> Lab {
    let lab = Lab::with_bench(RADIO);
    lab.write("final.rhai", UNIT_TEST);
    lab.write("panel.svg", PICTURE);
    lab
}

/// A sweep of about ten seconds, on instruments that take their time.
fn slow_sweep() -> (Lab, Served) {
    let lab = Lab::new();
    let served = lab.serve(None, &["--real-time"]);
    let script = format!(r#"run_procedure("sftt", #{{ f1_points: {ROWS} }});"#);
    lab.write("sweep.rhai", script);
    (lab, served)
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn three_units_in_a_row_are_tested_by_the_keyboard_alone() {
    let seen = operate(&production(), "three_units");
    assert_eq!(seen["verdicts"], json!(["PASS", "FAIL", "PASS"]));
    assert_eq!(seen["pictures"], json!([120, 120, 120]));
    let cell = |column: usize| seen["check"][column].as_str().unwrap();
    let decibels = |column| cell(column).trim_end_matches(" dB").parse::<f64>().unwrap();
    assert!(cell(3).contains("30 dB"), "{seen}");
    crate::lab::assert_near(decibels(4), decibels(2) - 30.0, 0.011);
    assert!(seen["yield"].as_str().unwrap().contains("66.7 %"), "{seen}");
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn neither_a_scan_nor_a_double_click_answers_a_prompt() {
    let seen = operate(&production(), "slips");
    assert_eq!(seen["still_asked"], json!([1, 1]));
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn a_value_in_the_wrong_unit_is_shown_at_its_field_and_starts_nothing() {
    let lab = production();
    let seen = operate(&lab, "wrong_value");
    assert!(
        seen["problem"].as_str().unwrap().contains("frequency"),
        "{seen}"
    );
    assert_eq!(lab.path("runs").read_dir().map_or(0, Iterator::count), 0);
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn a_plan_is_stepped_through_and_only_what_failed_is_repeated() {
    let seen = operate(&production(), "step_and_repeat");
    assert_eq!(seen["verdicts"], json!(["FAIL", "PASS"]));
    assert_eq!(seen["checks"], 1);
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn a_paused_sweep_measures_nothing_and_then_goes_on_to_its_end() {
    let (lab, _served) = slow_sweep();
    let seen = operate(&lab, "pause_and_continue");
    assert_eq!(seen["rows_while_paused"], 0);
    assert_eq!(
        (&seen["verdict"], &seen["rows"]),
        (&json!("DONE"), &json!(ROWS))
    );
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn stop_in_mid_sweep_leaves_rf_off() {
    let (lab, served) = slow_sweep();
    let seen = operate(&lab, "stop");
    assert_eq!(seen["verdict"], "ABORTED");
    assert!(seen["rows"].as_u64().unwrap() < ROWS);
    assert!(
        seen["rf"].as_str().unwrap().starts_with("RF is off"),
        "{seen}"
    );
    for role in ["carrier", "interferer", "spur"] {
        assert_eq!(served.client(role).query("OUTP?"), "0", "{role}");
    }
}

#[test]
#[ignore = "needs Chromium and Playwright"]
fn neither_a_reload_nor_a_killed_server_loses_a_row() {
    let (lab, _served) = slow_sweep();
    let seen = operate(&lab, "reload_and_restart");
    assert_eq!(
        (&seen["verdict"], &seen["rows"]),
        (&json!("DONE"), &json!(ROWS))
    );
}
