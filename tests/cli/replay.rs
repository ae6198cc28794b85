//! `rimlab replay`.

use crate::lab::{Lab, Outcome, RADIO};

const SCRIPT: &str = r#"import "lib/levels" as levels;
    let g = generator("interferer"); action("transmitter_on"); g.frequency = 936.MHz; g.level = levels::LOW; g.on();
    check("leak", analyzer("analyzer").level_at(936.MHz), #{ max: 10.dBm });"#;

fn replay(lab: &Lab, out: &str, arguments: &[&str]) -> Outcome {
    lab.spawn(
        lab.command(&["replay", "run-0", "--out", out])
            .args(arguments),
        out,
    )
    .finish()
}

/// A run with a recovered fault, on instruments that have since gone.
fn recorded() -> (Lab, Outcome) {
    let lab = Lab::new();
    let _served = lab.serve(
        Some(&format!("{RADIO}simulator: {{faults: [{{role: analyzer, on: 'TRAC? ', times: 1, effect: cut}}]}}")),
        &[],
    );
    lab.write("lib/levels.rhai", "export const LOW = -10.dBm;");
    let run = lab.script(SCRIPT).ends(0).says("retry 1");
    (lab, run)
}

#[test]
fn a_replay_needs_no_instruments_or_files_gives_the_same_result_and_is_marked() {
    let (lab, run) = recorded();
    lab.write("t.rhai", "throw 1;");
    std::fs::remove_dir_all(lab.path("lib")).unwrap();
    let again = replay(&lab, "again", &[])
        .ends(0)
        .says("(REPLAY)")
        .says("is replayed as it was");
    assert_eq!(again.result()["tests"], run.result()["tests"]);
    assert_eq!(
        (&again.result()["replay"], &run.result()["replay"]),
        (&true.into(), &false.into())
    );
    assert!(
        again
            .file("report.html")
            .contains("REPLAY: nothing was measured")
            && again.file("junit.xml").contains("(REPLAY)")
    );
    lab.resume(&again, &[]).ends(2).says("is a replay");
}

#[test]
fn another_script_may_judge_differently_but_not_talk_differently() {
    let (lab, _) = recorded();
    let with = |out: &str, script: String| {
        lab.write("other.rhai", script);
        replay(&lab, out, &["--script", "other.rhai"])
    };
    with("stricter", SCRIPT.replace("max: 10.dBm", "max: -90.dBm")).ends(1);
    let moved = SCRIPT.replace("= 936.MHz", "= 937.MHz");
    with("moved", moved)
        .ends(3)
        .says("traffic.jsonl:")
        .says("sends `:FREQ 937000000`, where the run sent `:FREQ 936000000`")
        .says("other.rhai:2");
    with(
        "caught",
        SCRIPT.replace("g.on();", "try { g.level = 0.dBm; } catch {} exit();"),
    )
    .ends(3)
    .says("diverges");
    with("shorter", SCRIPT.replace("g.on();", "exit();"))
        .ends(3)
        .says("the script ended, where the run went on");
}

#[test]
fn a_whole_survey_replays_to_the_same_outputs() {
    let lab = Lab::new();
    let run = lab.run(&["survey"]);
    assert_eq!(
        replay(&lab, "again", &[])
            .ends(run.status.unwrap())
            .result()["outputs"],
        run.result()["outputs"]
    );
}
