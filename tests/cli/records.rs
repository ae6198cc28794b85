//! Traceability, and finding, verifying and comparing past runs.

use std::fs;

use serde_json::Value;

use crate::lab::{Lab, RADIO, assert_near};

#[test]
fn overdue_calibration_warns_or_refuses_as_the_lab_chooses() {
    let bench = RADIO.replace(
        "path_loss: 20 dB",
        "path_loss: 20 dB, calibration_due: 2020-01-31, certificate: C-17",
    );
    let report = Lab::with_bench(&bench)
        .script("")
        .ends(0)
        .says("was due on 2020-01-31")
        .file("report.html");
    assert!(report.contains("2020-01-31 OVERDUE") && report.contains("C-17"));
    let strict = format!("{bench}lab: {{overdue_calibration: refuse}}");
    Lab::with_bench(&strict)
        .script("")
        .ends(2)
        .says("was due on");
    assert!(
        !Lab::with_bench(&strict.replace("2020-", "2999-"))
            .script("")
            .ends(0)
            .stderr
            .contains("due")
    );
    Lab::with_bench(&bench.replace("2020-01-31", "01/02/2027"))
        .script("")
        .ends(2)
        .says("write it like 2027-03-31");
}

#[test]
fn the_result_has_the_published_hash_of_a_known_text() {
    let result = Lab::new().script("").result();
    assert_eq!(
        result["sources"][0]["sha256"],
        "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    );
}

#[test]
fn verify_finds_any_changed_file_and_a_new_report_launders_none() {
    let lab = Lab::new();
    let run = lab.run(&["sftt", "--set", "f1_points=21"]);
    lab.rimlab(&["report", "run-0", "--format", "pdf"]).ends(0);
    lab.write("run-0/signed.pdf", "a scan");
    let hash = run.result()["journal_sha256"].as_str().unwrap().to_owned();
    lab.rimlab(&["verify", "run-0", "--journal", &hash])
        .ends(0)
        .says("not part of the run: signed.pdf");
    lab.rimlab(&["verify", "run-0", "--journal", "00"]).ends(1);
    for file in [
        "journal.jsonl",
        "result.json",
        "data/spectrogram.csv",
        "scripts/std/diagram.rhai",
        "bench.yaml",
        "report.pdf",
        "traffic.jsonl",
    ] {
        let (path, name) = (run.folder.join(file), format!("run-0/{file}"));
        let bytes = fs::read(&path).unwrap();
        lab.write(&name, [&bytes[..], b"\n"].concat());
        assert_eq!(
            lab.rimlab(&["report", "run-0"])
                .ends(0)
                .file("run-0/report.html")
                .contains("ALTERED"),
            file == "journal.jsonl"
        );
        lab.rimlab(&["verify", "run-0"])
            .ends(1)
            .says(&format!("changed: {file}"));
        fs::remove_file(&path).unwrap();
        lab.rimlab(&["verify", "run-0"])
            .ends(1)
            .says(&format!("missing: {file}"));
        lab.write(&name, bytes);
    }
    lab.rimlab(&["verify", "run-0"]).ends(0);
    fs::remove_file(run.folder.join("SHA256SUMS")).unwrap();
    lab.rimlab(&["report", "run-0"]).ends(0);
    lab.rimlab(&["verify", "run-0"])
        .ends(1)
        .says("missing: SHA256SUMS");
}

#[test]
fn a_logo_that_cannot_be_drawn_is_refused_before_the_run() {
    let lab = Lab::with_bench(&format!("{RADIO}lab: {{name: Test house, logo: logo.png}}"));
    lab.script("").ends(2).says("cannot read logo.png");
    for broken in [&b"\x89PNG\r\n\x1a\nrubbish"[..], b"\xff\xd8\xff", b"text"] {
        lab.write("logo.png", broken);
        lab.script("").ends(2).says("cannot be the lab's logo");
    }
    let plotted = Lab::new().script("plot([1], [1]);");
    lab.write(
        "logo.png",
        fs::read(plotted.folder.join("plots/plot.png")).unwrap(),
    );
    let report = lab.run(&["t.rhai", "--pdf"]).ends(0).file("report.html");
    assert!(report.contains("data:image/png;base64,") && report.contains("Test house"));
}

#[test]
fn runs_are_listed_and_filtered_past_a_damaged_one() {
    let lab = Lab::new();
    lab.write("t.rhai", r#"check("a", param("good", true));"#);
    lab.rimlab(&["run", "t.rhai", "--serial", "A-1"]);
    lab.rimlab(&["run", "t.rhai", "--serial", "B-2", "--set", "good=no"]);
    lab.write("runs/broken/journal.jsonl", "rubbish");
    let serials = |filter: &[&str]| {
        let listed: Vec<Value> = serde_json::from_str(
            &lab.rimlab(&[&["runs", "--json"], filter].concat())
                .says("damaged")
                .stdout,
        )
        .unwrap();
        listed
            .iter()
            .map(|run| run["serial"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        [
            &[][..],
            &["--verdict", "fail"],
            &["--serial", "a-"],
            &["--measured"],
            &["--until", "2001-01-01"]
        ]
        .map(serials),
        ["A-1 B-2", "B-2", "A-1", "", ""]
    );
    lab.rimlab(&["runs"]).ends(0).says("FAIL (SIMULATED)");
}

#[test]
fn compare_shows_products_gained_lost_and_changed() {
    let lab = Lab::new();
    for model in [
        "reverse_coupling: -10 dB, spurs: [{frequency: 950 MHz, level: -40 dB}]",
        "reverse_coupling: -16 dB, spurs: [{frequency: 960 MHz, level: -40 dB}]",
    ] {
        lab.write(
            "bench.yaml",
            format!("{RADIO}simulator: {{transmitter: {{{model}}}}}"),
        );
        lab.run(&["sftt", "--set", "f1_points=41"]).ends(0);
    }
    let compare = |after: &str, out: &str| {
        serde_json::from_str::<Value>(
            &lab.rimlab(&["compare", "run-0", after, "--json", "--out", out])
                .ends(0)
                .stdout,
        )
        .unwrap()
    };
    let found = compare("run-1", "both");
    let line = |kind: &str, z1: i32, hz: f64| {
        let is_it = |line: &&Value| {
            line["z1"] == z1 && (line["offset_hz"].as_f64().unwrap() - hz).abs() < 1e5
        };
        found[kind]
            .as_array()
            .unwrap()
            .iter()
            .find(is_it)
            .unwrap_or_else(|| panic!("{kind}: {found}"))
    };
    assert!(
        line("lost", 0, 950e6)["after_dbm"].is_null()
            && line("gained", 0, 960e6)["before_dbm"].is_null()
    );
    let third = line("changed", -1, 2.0 * 935.2e6);
    assert_near(
        third["after_dbm"].as_f64().unwrap() - third["before_dbm"].as_f64().unwrap(),
        -6.0,
        0.3,
    );
    assert!(
        lab.path("both/difference-double-frequency-diagram.png")
            .exists()
    );
    let same = compare("run-0", "same");
    assert!(
        ["gained", "lost", "changed"]
            .iter()
            .all(|kind| same[kind] == Value::Array(vec![]))
    );
}

#[test]
fn compare_shows_a_new_anomaly_and_a_changed_output() {
    let lab = Lab::new();
    let oscillation =
        "oscillations: [{f1: [950 MHz, 980 MHz], frequency: [900 MHz, 903 MHz], level: -40 dB}]";
    for (model, count) in [("", 1), (oscillation, 2)] {
        lab.write(
            "bench.yaml",
            format!("{RADIO}simulator: {{transmitter: {{reverse_coupling: -40 dB, {model}}}}}"),
        );
        lab.script(&format!(
            r#"import "std/diagram" as diagram; action("transmitter_on");
            output("found", diagram::explore("d", 0.dBm, 201, 9).found); output("count", {count});"#
        ))
        .ends(0);
    }
    lab.rimlab(&["compare", "run-0", "run-1"])
        .ends(0)
        .says("only the later run has an anomaly")
        .says("count was 1, then 2");
    lab.rimlab(&["compare", "run-1", "run-0", "--out", "back"])
        .ends(0)
        .says("only the earlier run has an anomaly");
}
