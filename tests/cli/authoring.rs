//! Starting points, the live session, libraries' own tests, and files for editors.

use std::{fs, io::Write, process::Stdio};

use crate::{
    docs::bench_files,
    lab::{Lab, RADIO, repository},
    peers::{python, report_of},
};

#[test]
fn what_new_writes_works_at_once_and_nothing_is_overwritten() {
    let lab = Lab::new();
    lab.rimlab(&["new", "procedure", "mine"]).ends(0);
    lab.run(&["mine.rhai"]).ends(0).says("PASS");
    lab.rimlab(&["new", "bench"]).ends(0);
    lab.run(&["mine.rhai"]).ends(0).says("My bench");
    lab.write("mine.rhai", "// Mine.");
    lab.rimlab(&["new", "procedure", "mine.rhai"])
        .ends(2)
        .says("never overwritten");
    lab.rimlab(&["new", "library", "std"]).ends(2);
}

#[test]
fn the_standard_modules_and_the_example_library_pass_their_own_tests() {
    let [stdlib, example] =
        ["stdlib", "examples/response"].map(|path| repository(path).display().to_string());
    let lab = Lab::new();
    lab.rimlab(&["test", &stdlib, &example])
        .ends(0)
        .says("0 did not");
    lab.rimlab(&["lib", "add", "response", "--path", &example])
        .ends(0);
    let run = lab
        .run(&[
            "response/notch",
            "--bench",
            &format!("{example}/tests/bench.yaml"),
        ])
        .ends(0);
    assert!(
        (run.number("width_hz") - 10e6).abs() < 0.2e6
            && run.result()["libraries"][0]["version"] == "1.0.0"
    );
}

#[test]
fn a_test_that_fails_errs_or_checks_nothing_does_not_pass() {
    for (script, says) in [
        (
            r#"test "t" { check("a", 1, #{ min: 2 }); }"#,
            "a: 1 (limit ≥ 2)",
        ),
        ("throw \"no\";", "no"),
        ("", "checks nothing"),
        ("chek(1);", "chek"),
    ] {
        let lab = Lab::new();
        lab.write("tests/a.rhai", script);
        lab.rimlab(&["test"]).ends(1).says(says);
    }
}

#[test]
fn a_live_session_keeps_its_state_its_limits_and_its_journal_and_ends_safe() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    let mut session = lab.spawn(
        lab.command(&["repl", "--out", "live"])
            .stdin(Stdio::piped()),
        "live",
    );
    let typed = "import \"std/transmitter\" as tx\nlet g = generator(\"interferer\")\nfn under(level) {\n  level - 20.dB\n}\ntx::start()\n\
        g.level = 30.dBm\ng.level = under(17.dBm); g.on()\ng.level\nlet x = 2 GHz\nhelp level_at\ncheck(\"up\", tx::carrier().level, #{ min: 16.dBm })\n";
    session
        .child
        .stdin
        .take()
        .unwrap()
        .write_all(typed.as_bytes())
        .unwrap();
    let run = session
        .finish()
        .ends(0)
        .says("above its limit")
        .says("\n-3 dBm\n")
        .says("`2.GHz`")
        .says("The level of the tone")
        .says("PASS");
    assert!(
        run.file("journal.jsonl").contains("> g.level = 30.dBm")
            && served.client("interferer").query("OUTP?") == "0"
    );
    lab.run(&["live/scripts/session.rhai"]).ends(0).says("PASS");
}

#[test]
fn definition_files_have_the_host_and_the_standard_modules() {
    let written = Lab::new().rimlab(&["doc", "--definitions", "."]).ends(0);
    assert!(
        written.file("rimlab.d.rhai").contains("fn level_at(")
            && written
                .file("std/validity.d.rhai")
                .contains("fn verify(products: ?, tones: ?)")
    );
}

#[test]
#[ignore = "needs jsonschema and PyYAML"]
fn the_schema_takes_every_documented_bench_and_refuses_wrong_ones() {
    let lab = Lab::new();
    lab.write(
        "schema.json",
        lab.rimlab(&["doc", "--schema"]).ends(0).stdout,
    );
    let wrong = [
        RADIO.replace("max_level", "max_levle"),
        RADIO.replace("13 dBm", "13 GHz"),
        format!("{RADIO}simulator: {{seed: x}}"),
    ];
    let good = bench_files();
    for (index, bench) in good.iter().chain(&wrong).enumerate() {
        fs::write(lab.path(&format!("{index:03}.yaml")), bench).unwrap();
    }
    let expected: Vec<bool> = (0..good.len() + wrong.len())
        .map(|index| index < good.len())
        .collect();
    assert_eq!(
        report_of(python("validate_benches.py").arg(lab.path(""))),
        serde_json::json!(expected)
    );
}
