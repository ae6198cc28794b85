//! `rimlab resume`, and what is left after a kill, a full disk or a torn record.

use std::{fs, process::Command};

use crate::lab::{Lab, Outcome, RADIO};

/// Cuts the journal as a power cut would, in the middle of the line after the `count`th that holds `text`.
fn tear(run: &Outcome, text: &str, count: usize) {
    let journal = run.file("journal.jsonl");
    let at = journal.match_indices(text).nth(count - 1).unwrap().0;
    fs::write(
        run.folder.join("journal.jsonl"),
        &journal[..at + journal[at..].find('\n').unwrap() + 12],
    )
    .unwrap();
}

const ROW: &str = r#""event":"row""#;
const READING: &str = r#""event":"reading""#;

#[test]
fn after_a_torn_record_the_report_is_unfinished_and_resuming_twice_gives_the_same_data() {
    let lab = Lab::new();
    let run = lab.run(&["sftt"]).ends(0);
    let (table, data) = (run.output("recognition"), run.file("data/spectrogram.csv"));
    lab.resume(&run, &[]).ends(2).says("nothing to resume");
    tear(&run, ROW, 30);
    lab.rimlab(&["report", "run-0"]).ends(0);
    assert!(run.file("report.html").contains("UNFINISHED"));
    assert_eq!(
        run.file("data/spectrogram.csv")
            .lines()
            .filter(|line| line.starts_with(['1', '2']))
            .count(),
        30
    );
    lab.resume(&run, &[]).ends(0);
    tear(&run, ROW, 50);
    let resumed = lab.resume(&run, &[]).ends(0);
    assert_eq!(
        (
            resumed.output("recognition"),
            resumed.file("data/spectrogram.csv")
        ),
        (table, data)
    );
    let report = resumed.file("report.html");
    assert!(
        report.contains("Break 2. The run was interrupted with 5")
            && !report.contains("UNFINISHED")
    );
    lab.rimlab(&["report", "run-0"]).ends(0);
    assert_eq!(
        resumed.file("report.html").matches("<figure").count(),
        report.matches("<figure").count()
    );
    lab.rimlab(&["replay", "run-0"]).ends(2).says("was resumed");
}

#[test]
fn every_bundled_procedure_resumes_to_the_same_verdicts() {
    for (procedure, event, count) in [
        ("survey", READING, 9),
        ("dftt", ROW, 7),
        ("amplitude", READING, 20),
        ("validity", READING, 3),
    ] {
        let lab = Lab::new();
        let run = lab.run(&[procedure]);
        let verdicts = |run: &Outcome| {
            let tests = run.result()["tests"].as_array().unwrap().clone();
            tests
                .iter()
                .map(|test| {
                    (
                        test["name"].clone(),
                        test["verdict"].clone(),
                        test["checks"].as_array().unwrap().len(),
                    )
                })
                .collect::<Vec<_>>()
        };
        let (before, rows) = (verdicts(&run), run.rows().len());
        tear(&run, event, count);
        let resumed = lab.resume(&run, &[]).ends(run.status.unwrap());
        assert_eq!(
            (verdicts(&resumed), resumed.rows().len()),
            (before, rows),
            "{procedure}"
        );
    }
}

const STEPS: &str = r#"let g = generator("interferer"); let sa = analyzer("analyzer");
    action("transmitter_on"); action("pad_in"); defer(|| action("pad_out"));
    for i in 0..4 { g.frequency = 936.MHz + 1.MHz * i; g.level = 0.dBm; g.on(); check(`step ${i}`, sa.level_at(935.2.MHz), #{ min: 13.5.dBm, max: 14.5.dBm }); }"#;

#[test]
fn the_bench_is_restored_and_nothing_is_switched_on_before_the_script_has_caught_up() {
    let lab = Lab::with_bench(RADIO);
    let run = lab.script(STEPS).ends(0);
    tear(&run, r#""event":"check""#, 2);
    let resumed = lab.resume(&run, &[]).ends(0).says("PASS");
    assert_eq!(
        resumed.result()["tests"][0]["checks"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
    let traffic = resumed.file("traffic-2.jsonl");
    let order = [
        "PAD 1",
        ":FREQ 938000000",
        "TX ON",
        ":OUTP ON",
        "INIT:IMM",
        "PAD 0",
    ]
    .map(|text| traffic.find(text).unwrap());
    assert!(order.is_sorted(), "{order:?}");
    assert_eq!(resumed.file("journal.jsonl").matches(READING).count(), 4);
}

#[test]
fn another_script_bench_or_instrument_is_refused_and_the_journal_is_left_alone() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    let run = lab.script(STEPS).ends(0);
    tear(&run, READING, 2);
    let journal = run.file("journal.jsonl");
    lab.write("t.rhai", STEPS.replace("13.5", "1"));
    lab.resume(&run, &[]).ends(2).says("t.rhai has changed");
    lab.write("t.rhai", STEPS);
    lab.edit_bench("20 dB", "21 dB");
    lab.resume(&run, &["--bench", "bench.yaml"])
        .ends(2)
        .says("not the bench that the run began on");
    drop(served);
    lab.resume(&run, &[]).ends(2).says("cannot connect");
    let _others = lab.serve(Some(RADIO), &["--dialect", "rs-fs"]);
    lab.resume(&run, &["--bench", "bench.yaml"])
        .ends(2)
        .says("analyzer: the instrument is now \"Rohde");
    assert_eq!(run.file("journal.jsonl"), journal);
    let _moved = lab.serve(Some(RADIO), &["--link", "hislip"]);
    assert!(
        lab.resume(&run, &["--bench", "bench.yaml"])
            .ends(0)
            .file("bench-2.yaml")
            .contains("hislip0")
    );
}

#[test]
fn a_script_that_takes_another_way_is_refused_even_if_it_catches_the_error() {
    let lab = Lab::with_bench(RADIO);
    let plan = |hz: f64| {
        lab.write(
            "plan.csv",
            format!("f1_hz\\fr_hz,1,2\n{hz},-1,-2\n3e9,-1,-2\n"),
        )
    };
    plan(1e9);
    let run = lab.script(
        r#"let sa = analyzer("analyzer"); let f = load_diagram("plan.csv").f1[0];
        for i in 0..3 { try { sa.level_at(f); } catch {} }"#,
    );
    tear(&run.ends(0), READING, 2);
    plan(2e9);
    lab.rimlab(&["resume", "run-0"])
        .ends(2)
        .says("does not do what it did before the break");
}

#[test]
fn a_full_disk_ends_the_run_safely_with_its_rows_and_it_resumes() {
    let lab = Lab::new();
    let served = lab.serve(None, &[]);
    let mut limited = Command::new("sh");
    limited.args([
        "-c",
        "ulimit -f 600; exec \"$0\" run sftt --out full",
        env!("CARGO_BIN_EXE_rimlab"),
    ]);
    limited
        .current_dir(lab.path(""))
        .env_remove("RIMLAB_BENCH")
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::piped());
    let run = lab
        .spawn(&mut limited, "full")
        .finish()
        .ends(3)
        .says("journal.jsonl");
    assert_eq!(served.client("carrier").query("OUTP?"), "0");
    let rows = run.rows();
    assert!(rows.len() > 10);
    let resumed = lab.resume(&run, &[]).ends(0);
    assert!(resumed.rows().starts_with(&rows));
    assert_eq!(
        resumed.output("recognition"),
        lab.run(&["sftt"]).output("recognition")
    );
}
