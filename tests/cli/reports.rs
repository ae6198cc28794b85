//! The run folder and what is made from its journal.

use std::fs;

use crate::lab::Lab;

#[test]
fn a_run_folder_is_never_overwritten() {
    let lab = Lab::new();
    lab.write("t.rhai", "");
    lab.write("taken/notes.txt", "mine");
    lab.rimlab(&["run", "t.rhai", "--out", "taken"])
        .ends(2)
        .says("never overwritten");
    assert_eq!(fs::read_dir(lab.path("taken")).unwrap().count(), 1);
    for _ in 0..3 {
        lab.rimlab(&["run", "t.rhai"]).ends(0);
    }
    assert_eq!(fs::read_dir(lab.path("runs")).unwrap().count(), 3);
}

#[test]
fn the_reports_are_rebuilt_the_same_from_the_journal_alone() {
    let lab = Lab::new();
    let outcome = lab.run(&["sftt", "--set", "f1_points=21"]).ends(0);
    lab.write("bare/journal.jsonl", outcome.file("journal.jsonl"));
    lab.rimlab(&["report", "bare"]).ends(0);
    let rebuilt = lab.rimlab(&["report", "bare", "--format", "junit"]).ends(0);
    for file in [
        "report.html",
        "junit.xml",
        "result.json",
        "data/spectrogram.csv",
    ] {
        assert!(
            rebuilt.file(&format!("bare/{file}")) == outcome.file(file),
            "{file}"
        );
    }
    assert!(
        [
            "rimlab.log",
            "bench.yaml",
            "scripts/sftt.rhai",
            "scripts/std/diagram.rhai"
        ]
        .iter()
        .all(|file| !outcome.file(file).is_empty())
    );
}

#[test]
fn a_torn_journal_gives_its_whole_rows_in_a_report_marked_unfinished() {
    let lab = Lab::new();
    let journal = lab
        .run(&["sftt", "--set", "f1_points=21"])
        .file("journal.jsonl");
    let eighth_row = journal.match_indices("\"event\":\"row\"").nth(7).unwrap().0;
    lab.write("torn/journal.jsonl", &journal[..eighth_row + 500]);
    let outcome = lab.rimlab(&["report", "torn"]).ends(0).says("unfinished");
    assert_eq!(
        outcome.file("torn/data/spectrogram.csv").lines().count(),
        1 + 7
    );
    assert!(
        outcome.file("torn/report.html").contains("UNFINISHED")
            && outcome.file("torn/result.json").contains("\"aborted\"")
    );

    lab.write(
        "damaged/journal.jsonl",
        journal.replacen("\"event\":\"row\"", "\"event\":\"r", 1),
    );
    lab.rimlab(&["report", "damaged"])
        .ends(2)
        .says("the journal is damaged");
    lab.write(
        "newer/journal.jsonl",
        journal.replacen("\"format\":1", "\"format\":2", 1),
    );
    lab.rimlab(&["report", "newer"]).ends(2).says("format 2");
}

#[test]
fn users_text_stays_text() {
    const NASTY: &str = "<script>alert(\"Ü\")</script>&";
    let lab = Lab::new();
    let script = r#"let s = param("s", ""); test s { check(s, s, #{ equals: "\x00" }); } output(s, s); note(s); warn(s);
        table(s, [s], [[s]]); plot([#{ x: [1], y: [1], name: s }], #{ title: s, x_label: s }); throw s; // </pre><script>"#;
    lab.write("t.rhai", script);
    let outcome = lab
        .run(&[
            "t.rhai",
            "--serial",
            NASTY,
            "--operator",
            NASTY,
            "--set",
            &format!("s={NASTY}"),
        ])
        .ends(3);
    assert_eq!(outcome.file("report.html").matches("<script").count(), 1);
    for file in ["junit.xml", "plots/script-alert-ü-script.svg"] {
        assert!(!outcome.file(file).contains(['\0']) && !outcome.file(file).contains("<script"));
    }
    assert_eq!(outcome.result()["serial"], NASTY);
}

#[test]
fn junit_is_green_only_for_a_pass() {
    let lab = Lab::new();
    let red = |script: &str| {
        let junit = lab.script(script).file("junit.xml");
        junit.contains("<failure") || junit.contains("<error")
    };
    assert!(!red(r#"check("a", true);"#));
    assert!(
        [
            r#"check("a", false);"#,
            r#"inconclusive("a", "why");"#,
            "throw 1;"
        ]
        .into_iter()
        .all(red)
    );
}

#[test]
fn odd_data_still_plots() {
    let lab = Lab::new();
    let script = r#"plot([], #{}); plot([], []); plot([1], [0.0 / 0.0]); plot([5, 5], [1e300, -1e300]); plot([1e-300, 2e-300], [0, 0]);
        let sa = analyzer("analyzer"); let g = generator("interferer"); g.level = 0.dBm; g.on();
        for f1 in [[2.GHz], [2.GHz, 2.GHz]] { let d = spectrogram(g, sa, f1); plot(d); plot_3d(d, #{ threshold: 500.dBm }); }
        sa.span = 0.Hz; plot(sa.trace());"#;
    assert_eq!(
        lab.script(script)
            .ends(0)
            .file("report.html")
            .matches("<figure>")
            .count(),
        10
    );
}

#[test]
fn checks_in_a_loop_are_junit_cases_with_names_of_their_own() {
    let lab = Lab::new();
    lab.script(r#"for i in 0..3 { check("count", i, #{ max: 1 }); }"#)
        .ends(1);
    lab.rimlab(&["report", "run-0", "--format", "junit"])
        .ends(0);
    let junit = fs::read_to_string(lab.path("run-0/junit.xml")).unwrap();
    for name in ["count", "count (2)", "count (3)"] {
        assert_eq!(
            junit.matches(&format!("<testcase name=\"{name}\"")).count(),
            1,
            "{junit}"
        );
    }
}

/// The text of a report from its start to this piece of it.
fn before<'a>(html: &'a str, piece: &str) -> &'a str {
    html.split_once(piece)
        .unwrap_or_else(|| panic!("no {piece}"))
        .0
}

#[test]
fn a_survey_opens_with_its_findings_and_its_diagram_and_its_pass_is_not_green() {
    let run = Lab::new()
        .run(&["survey"])
        .ends(0)
        .says("does not say whether the transmitter is good enough");
    let html = run.file("report.html");
    let opening = before(&html, "<figure>");
    for text in [
        "The strongest is 2·ft − f1",
        "turn-around loss",
        r#"class="verdict done""#,
        "for the measurement",
        "Contents",
    ] {
        assert!(opening.contains(text), "{text}");
    }
    assert!(before(&html, ">Checks</h2>").contains(">Characteristics</h2>"));
    assert!(html.contains("<dt>Interferer frequency</dt>") && !html.contains("<dt>f1_hz"));
    assert!(html.contains(r#"alt="The set-up""#));
    assert_eq!(run.result()["verdict"], "pass");
}

#[test]
fn a_failure_comes_before_the_scripts_own_findings_and_its_points_are_marked() {
    let run = Lab::new().script(r#"finding("All is <b>well");
        let x = [1.GHz, 2.GHz];
        plot([#{ x: x, y: [3.dB, 7.dB] }, #{ x: x, y: [5.dB, 5.dB], limit: "min", color: 1 }], #{ title: "Gain" });
        output("least_gain_db", 3.dB);
        check("gain", 3.dB, #{ min: 5.dB });"#).ends(1);
    let html = run.file("report.html");
    assert!(before(&html, "All is &lt;b&gt;well").contains("1 of 1 check failed"));
    assert!(html.contains("<dt>Least gain</dt>") && html.contains(">3.00 dB<"));
    // One mark is the point's, and one is in the legend.
    assert_eq!(
        run.file("plots/gain.svg")
            .matches(r##"fill="#C81E2D""##)
            .count(),
        2
    );
}
