//! `rimlab doctor`.

use std::fs;

use crate::{
    families::pairs,
    lab::{Lab, RADIO, repository},
    left_over::bench_with,
};

#[test]
fn it_describes_each_instrument_and_leaves_rf_off() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    served
        .client("interferer")
        .write("NOPE")
        .query("OUTP ON;*OPC?");
    let found = lab.rimlab(&["doctor"]).ends(0);
    let facts = [
        "SIMULATED-1",
        "keysight-mxg",
        "was ON, and is now off",
        "-113",
        "round trip",
        "frequency       100 kHz to 20 GHz",
        "agrees",
    ];
    facts
        .into_iter()
        .fold(found, |found, fact| found.says(fact));
    assert_eq!(served.client("interferer").query("OUTP?"), "0");
}

#[test]
fn it_goes_on_past_a_problem_and_names_each() {
    let lab = Lab::new();
    let served = lab.serve(
        Some(&RADIO.replace("path_loss: 1.5 dB", "frequency: 900 GHz")),
        &[],
    );
    let closed = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    lab.edit_bench(
        &format!("::{}::", served.port("analyzer")),
        &format!("::{closed}::"),
    );
    let found = lab
        .rimlab(&["doctor"])
        .ends(1)
        .says("900 GHz, which is outside its range")
        .says("cannot connect");
    found.says("relays: ok").says("see interferer, analyzer.");
}

#[test]
fn every_driver_passes_its_exercise_at_safe_levels_and_keeps_to_its_own_transcript() {
    for (analyzer, generator) in pairs() {
        let dirty = |model: &str| format!("model: {model}, left_over: [all]");
        let lab = Lab::with_bench(&bench_with(&dirty(&generator), &dirty(&analyzer)));
        let found = lab.rimlab(&["doctor", "--exercise"]).ends(0);
        assert!(
            found.stdout.matches("  confirmed ").count() >= 2,
            "{}",
            found.stdout
        );
        for entry in fs::read_dir(lab.path("transcripts")).unwrap() {
            let path = entry.unwrap().path();
            let text = fs::read_to_string(&path).unwrap();
            if path.extension().unwrap() == "jsonl" {
                assert!(
                    !text.contains("SIMULATED-") && !text.contains("TX ON"),
                    "{text}"
                );
                lab.rimlab(&["doctor", "--transcript", path.to_str().unwrap()])
                    .ends(0);
            }
        }
    }
}

#[test]
fn the_exercise_names_the_line_to_change_and_a_changed_driver_departs_from_its_transcript() {
    let lab = Lab::new();
    let _served = lab.serve(Some(RADIO), &[]);
    lab.rimlab(&["doctor", "--exercise"]).ends(0);
    let transcript = "transcripts/keysight-x-series-n9020a.jsonl";
    assert!(
        !fs::read_to_string(lab.path(transcript))
            .unwrap()
            .contains("127.0.0.1")
    );

    let family = fs::read_to_string(repository("families/keysight-x-series.yaml")).unwrap();
    let line = 1 + family
        .lines()
        .position(|line| line.contains(":BAND:VID"))
        .unwrap();
    lab.write("own.yaml", family.replace(":BAND:VID", ":BAND:VIDDEO"));
    lab.edit_bench("format: 1", "families: [own.yaml]");
    lab.rimlab(&["doctor", "--exercise"])
        .ends(1)
        .says(&format!("For vbw, change own.yaml:{line}:"));
    lab.rimlab(&["doctor", "--transcript", transcript])
        .ends(1)
        .says("see vbw.");
}

#[test]
fn one_wrong_command_names_its_own_line_and_no_other() {
    let family = fs::read_to_string(repository("families/keysight-x-series.yaml")).unwrap();
    let lab = Lab::with_bench(&format!("families: [own.yaml]\n{RADIO}"));
    // A run can do without the last two.
    let optional = [":STAT:QUES:INT?", ":CAL:AUTO OFF"];
    let needed = [
        ":SYST:ERR?",
        "*OPC?",
        ":FORM:BORD SWAP",
        ":FREQ:STAR",
        ":SWE:POIN",
        ":BAND:VID",
        ":POW:ATT",
        ":DET:TRAC1",
        ":AVER:COUN",
        ":AVER:TYPE",
        ":TRAC1:TYPE",
        ":INIT:IMM",
    ];
    for command in needed.into_iter().chain(optional) {
        let (start, rest) = command.split_at(command.find([' ', '?']).unwrap_or(command.len()));
        let (right, wrong) = (format!("\"{command}\""), format!("\"{start}X{rest}\""));
        let line = 1 + family
            .lines()
            .position(|line| line.contains(&right))
            .unwrap();
        lab.write("own.yaml", family.replace(&right, &wrong));
        let status = i32::from(needed.contains(&command));
        let found = lab.rimlab(&["doctor", "--exercise"]).ends(status);
        let advice: Vec<&str> = found
            .stdout
            .lines()
            .filter(|line| line.contains(", change own.yaml"))
            .collect();
        assert!(
            matches!(advice[..], [only] if only.contains(&format!("own.yaml:{line}:"))),
            "{command}: {advice:#?}"
        );
    }
}

#[test]
fn a_run_warns_if_a_clearing_command_of_an_own_family_is_refused() {
    let family = fs::read_to_string(repository("families/keysight-mxg.yaml")).unwrap();
    let lab = Lab::with_bench(&format!("families: [own.yaml]\n{RADIO}"));
    lab.write("own.yaml", family.replace(":POW:OFFS 0", ":POW:OFS 0"));
    let run = lab
        .script(r#"let source = generator("interferer"); source.level = -30.dBm;"#)
        .ends(0);
    assert!(
        run.file("report.html")
            .contains("is not cleared, and levels may be wrong")
    );
}

#[test]
fn the_exercise_finds_a_completion_that_does_not_wait_and_leaves_a_doubtful_generator_off() {
    let family = fs::read_to_string(repository("families/siglent-ssa.yaml")).unwrap();
    let lab = Lab::with_bench(&format!(
        "families: [own.yaml]\n{}",
        bench_with("left_over: [locked_correction]", "model: SVA1075X")
    ));
    lab.write("own.yaml", family.replace("  wait_out_sweep: true\n", ""));
    let found = lab.rimlab(&["doctor", "--exercise"]).ends(1);
    found
        .says("add `wait_out_sweep: true`")
        .says("NOT SO")
        .says("it stays off");
}

/// A user's transcript becomes a test by being put there.
#[test]
fn the_drivers_keep_to_every_transcript_in_the_tests_folder() {
    let transcripts: Vec<_> = fs::read_dir(repository("tests/transcripts"))
        .unwrap()
        .collect();
    assert!(!transcripts.is_empty());
    for entry in transcripts {
        Lab::new()
            .rimlab(&[
                "doctor",
                "--transcript",
                entry.unwrap().path().to_str().unwrap(),
            ])
            .ends(0);
    }
}

#[test]
fn a_family_file_that_fits_no_instrument_is_pointed_out() {
    let family = "{format: 1, name: own, title: Own, makers: [MAKER], models: [N51], generator: {frequency: ':FREQ', level: ':POW', output: ':OUTP'}}";
    let lab = Lab::with_bench(&format!("{}families: [own.yaml]", crate::lab::RADIO));
    for (maker, is_unused) in [("Acme", true), ("Agilent", false)] {
        lab.write("own.yaml", family.replace("MAKER", maker));
        for command in [&["doctor"][..], &["doctor", "--exercise"]] {
            assert_eq!(
                lab.rimlab(command)
                    .stderr
                    .contains("own.yaml drives no instrument"),
                is_unused,
                "{maker}"
            );
        }
    }
}
