//! Procedures that call procedures, and runs of only some tests.

use std::fs;

use serde_json::{Value, json};

use crate::lab::{Lab, Outcome, RADIO, assert_near, repository};

const STEP: &str = r#"//! A step.
    let value = param("value", 1, "What is checked");
    defer(|| print(`deferred ${value}`));
    output("twice", 2 * value);
    test "small" { check("value", value, #{ max: 2 }); }"#;

const THREE: &str = r#"for value in [1, 3, 2] {
        test `case ${value}` { run_procedure("step.rhai", #{ value: value }); }
    }"#;

fn with_step() -> Lab {
    let lab = Lab::with_bench(RADIO);
    lab.write("step.rhai", STEP);
    lab.write("plan.rhai", THREE);
    lab
}

fn outermost(run: &Outcome) -> Vec<String> {
    let result = run.result();
    let tests = result["tests"].as_array().unwrap().iter();
    tests
        .filter(|test| !test["name"].as_str().unwrap().contains(" / "))
        .map(|test| test["verdict"].as_str().unwrap().to_owned())
        .collect()
}

fn of_calls(run: &Outcome, pointer: &str) -> Vec<Value> {
    let result = run.result();
    let calls = result["calls"].as_array().unwrap().iter();
    calls
        .map(|call| call.pointer(pointer).unwrap().clone())
        .collect()
}

#[test]
fn the_example_plan_passes_on_each_channel_and_its_report_opens_with_the_conditions() {
    let [plan, bench] = ["examples/plan.rhai", "examples/vhf.yaml"].map(repository);
    let run = Lab::new()
        .run(&[plan.to_str().unwrap(), "--bench", bench.to_str().unwrap()])
        .ends(0);
    assert_eq!(
        of_calls(&run, "/transmitter/frequency_hz"),
        [146e6, 146e6, 155e6, 155e6, 174e6, 174e6]
    );
    assert_eq!(of_calls(&run, "/actions/supply")[..2], ["10.8", "15.6"]);
    let report = run.file("report.html");
    assert!(report.find("174 MHz, 15.6 V") < report.find("Intermodulation attenuation"));
}

#[test]
fn a_call_has_its_own_parameters_outputs_tests_and_deferred_work() {
    let lab = with_step();
    let run = lab
        .script(
            r#"let value = param("value", 7); defer(|| print("the plan's"));
            let step = run_procedure("step.rhai", #{ value: 2 });
            print("back"); output("returned", step); run_procedure("step.rhai");"#,
        )
        .ends(0)
        .says("deferred 2\nback\ndeferred 1\nthe plan's");
    let returned = run.output("returned");
    assert_eq!(
        (&returned["verdict"], &returned["outputs"]["twice"]),
        (&json!("pass"), &json!(4))
    );
    assert_eq!(run.output("twice"), Value::Null);
    assert_eq!(run.result()["params"]["value"], 7);
    assert_eq!(of_calls(&run, "/outputs/twice"), [4, 2]);
}

#[test]
fn exit_ends_only_the_call_and_an_error_or_a_wrong_parameter_ends_the_plan() {
    let lab = with_step();
    lab.write(
        "early.rhai",
        r#"check("c", true); exit(); check("never", false);"#,
    );
    lab.script(r#"run_procedure("early.rhai"); print("went on");"#)
        .ends(0)
        .says("went on");
    lab.write(
        "broken.rhai",
        r#"action("transmitter_on"); throw "broken";"#,
    );
    lab.script(r#"try { run_procedure("broken.rhai"); } catch {} check("c", true);"#)
        .ends(3);
    for (params, says) in [
        ("#{ valeu: 1 }", "did you mean `value`?"),
        ("#{ value: 1.dB }", "value"),
    ] {
        let run = lab.script(&format!(r#"run_procedure("step.rhai", {params});"#));
        assert!(matches!(run.says(says).status, Some(2 | 3)));
    }
    lab.script(r#"run_procedure("en30086");"#)
        .says("did you mean `en300086`?");
    assert!(matches!(
        lab.script(r#"run_procedure("t.rhai");"#).status,
        Some(2 | 3)
    ));
}

#[test]
fn a_procedure_of_a_library_can_be_called_and_its_test_can_expect_a_verdict() {
    let lab = with_step();
    lab.rimlab(&["new", "library", "house"]).ends(0);
    lab.write("house/step.rhai", STEP);
    let expecting = |verdict: &str| {
        let test = format!(
            r#"test "t" {{ expect_verdict("{verdict}"); run_procedure("house/step", #{{ value: 3 }}); }}"#
        );
        lab.write("house/tests/large.rhai", test);
        lab.rimlab(&["test", "house"])
    };
    expecting("inconclusive")
        .ends(1)
        .says("expected inconclusive, was fail");
    expecting("fail").ends(0);
    lab.rimlab(&["lib", "add", "house", "--path", "house"])
        .ends(0);
    let run = lab
        .script(
            r#"test "t" { expect_verdict("fail"); run_procedure("house/step", #{ value: 3 }); }"#,
        )
        .ends(1);
    assert_eq!(run.result()["libraries"][0]["name"], "house");
}

#[test]
fn tests_that_are_left_out_are_recorded_and_the_run_is_partial_everywhere() {
    let lab = with_step();
    let whole = lab.run(&["plan.rhai"]).ends(1);
    assert_eq!(outermost(&whole), ["pass", "fail", "pass"]);
    assert_eq!(whole.result()["partial"], false);

    let skipping = lab
        .run(&["plan.rhai", "--skip", "case 3"])
        .ends(0)
        .says("PASS (SIMULATED) (PARTIAL)");
    assert_eq!(outermost(&skipping), ["pass", "skipped", "pass"]);
    assert_eq!(skipping.result()["partial"], true);
    for (file, mark) in [
        ("report.html", "PARTIAL"),
        ("junit.xml", "<skipped"),
        ("checks.csv", "partial"),
    ] {
        assert!(skipping.file(file).contains(mark), "{file}");
    }
    lab.rimlab(&["runs", "."]).says("PARTIAL");

    let only = lab.run(&["plan.rhai", "--only", "case 2"]).ends(0);
    assert_eq!(outermost(&only), ["skipped", "skipped", "pass"]);
    lab.run(&["plan.rhai", "--only", "case 4"])
        .ends(2)
        .says("has no such test");
}

#[test]
fn failed_in_repeats_what_did_not_pass_for_the_same_unit() {
    let lab = with_step();
    lab.run(&["plan.rhai", "--serial", "A-7"]).ends(1);
    let again = lab.run(&["plan.rhai", "--failed-in", "run-0"]).ends(1);
    assert_eq!(outermost(&again), ["skipped", "fail", "skipped"]);
    assert_eq!(again.result()["serial"], "A-7");
    lab.run(&["step.rhai", "--failed-in", "run-0"])
        .ends(2)
        .says("is a run of plan");
}

#[test]
fn a_script_sets_the_serial_number() {
    let lab = Lab::new();
    let run = lab.script(r#"set_serial("B-<12>");"#).ends(0);
    assert_eq!(run.result()["serial"], "B-<12>");
    lab.rimlab(&["runs", ".", "--serial", "B-<12>"])
        .says("run-0");
}

#[test]
fn a_plan_resumes_on_the_channel_where_it_stopped() {
    let lab = Lab::with_bench(&fs::read_to_string(repository("examples/vhf.yaml")).unwrap());
    let run = lab
        .script(
            r#"for channel in [146.MHz, 174.MHz] {
                set_transmitter(#{ frequency: channel });
                test `${channel}` { run_procedure("tia603"); }
            }"#,
        )
        .ends(0);
    let (before, journal) = (
        of_calls(&run, "/outputs/attenuation_db"),
        run.file("journal.jsonl"),
    );
    let (cut, _) = journal
        .rmatch_indices(r#""event":"reading""#)
        .nth(4)
        .unwrap();
    fs::write(run.folder.join("journal.jsonl"), &journal[..cut]).unwrap();
    let resumed = lab.resume(&run, &[]).ends(0);
    for (again, before) in of_calls(&resumed, "/outputs/attenuation_db")
        .iter()
        .zip(&before)
    {
        assert_near(again.as_f64().unwrap(), before.as_f64().unwrap(), 0.5);
    }
    let traffic = resumed.file("traffic-2.jsonl");
    assert!(traffic.rfind("FREQ 174000000") < traffic.find("TX ON"));
}
