//! Path losses from Touchstone files, tables and cascades.

use std::fs;

use crate::lab::{Lab, assert_near};

/// 1 dB at 1 GHz and 5 dB at 3 GHz from port 1 to port 2, and 30 dB the other way.
const CABLE: &str = "# GHz S DB R 50\n1 -30 0 -1 0 -30 0 -30 0\n3 -30 0 -5 0 -30 0 -30 0\n";
const PAD: &str = "Frequency (MHz);Loss (dB)\n2500;10,5\n500;8,5\n";

fn lab(interferer: &str, analyzer: &str) -> Lab {
    let lab = Lab::with_bench(&format!(
        "transmitter: {{frequency: 2 GHz, power: 17 dBm}}\ninstruments:\n  carrier: {{address: SIM, max_level: 10 dBm, level: -3 dBm}}\n  \
         interferer: {{address: SIM, max_level: 20 dBm, path_loss: {interferer}}}\n  analyzer: {{address: SIM, path_loss: {analyzer}}}\n"
    ));
    lab.write("cable.s2p", CABLE);
    lab.write("pad.csv", PAD);
    lab
}

const TONE: &str = r#"let source = generator("interferer");
    source.frequency = 1.5.GHz;
    source.level = -10.dBm;
    source.on();
    output("level", analyzer("analyzer").level_at(1.5.GHz));"#;

#[test]
fn a_cascade_of_a_constant_a_table_and_a_network_is_applied_at_each_frequency() {
    let direct = lab("0 dB", "20 dB").script(TONE).ends(0).number("level");
    let lab = lab(
        "[0.5 dB, pad.csv, cable.s2p]",
        "[{touchstone: cable.s2p, ports: [2, 1]}, {table: pad.csv}]",
    );
    let run = lab.script(TONE).ends(0);
    assert!(
        run.sent("interferer")
            .iter()
            .any(|command| command.ends_with("POW 2")),
        "0.5 + 9.5 + 2 dB over -10 dBm"
    );
    assert_near(run.number("level"), direct, 0.2);
    assert!(
        run.file("losses/cable.s2p") == CABLE
            && run.file("report.html").contains("(pad.csv, cable.s2p)")
    );
    // A run carries its own copies.
    fs::remove_file(lab.path("cable.s2p")).unwrap();
    lab.rimlab(&["replay", &run.folder.display().to_string()])
        .ends(0);
}

#[test]
fn a_frequency_outside_the_data_is_an_error() {
    let outside = TONE.replace("1.5.GHz", "2.6.GHz");
    for lab in [
        lab("[pad.csv, cable.s2p]", "20 dB"),
        lab("0 dB", "[20 dB, pad.csv]"),
    ] {
        lab.script(&outside)
            .ends(3)
            .says("is unknown")
            .says("2.5 GHz");
    }
}

#[test]
fn a_path_that_could_be_misread_is_refused_before_the_run() {
    let refused = [
        ("[1,5 dB]", "", "a loss with its unit"),
        (
            "{touchstone: cable.s2p, ports: [1, 3]}",
            "",
            "there is no port 3",
        ),
        ("{touchstone: cable.s2p, ports: [1, 1]}", "", "a reflection"),
        ("missing.s2p", "", "cannot read"),
        ("own.csv", "100,1.5\n3000,2.5\n", "have no unit"),
        (
            "own.csv",
            "MHz,dB\n100,-1.5\n3000,-2.5\n",
            "positive figure",
        ),
        (
            "own.csv",
            "MHz,gain_db\n100,1.5\n3000,2.5\n",
            "gains, not losses",
        ),
        (
            "[cable.s2p, own.csv]",
            "MHz,dB\n100,1.5\n200,2.5\n",
            "no range of frequencies in common",
        ),
    ];
    for (path, own, cause) in refused {
        let lab = lab(path, "20 dB");
        lab.write("own.csv", own);
        lab.script(TONE).ends(2).says(cause).says("bench.yaml:4");
    }
}

#[test]
fn a_served_bench_finds_its_files_from_another_folder() {
    let lab = lab("cable.s2p", "20 dB");
    fs::rename(lab.path("bench.yaml"), lab.path("own.yaml")).unwrap();
    let _served = lab.serve(None, &["--bench", "own.yaml"]);
    lab.write(
        "elsewhere/bench.yaml",
        fs::read(lab.path("bench.yaml")).unwrap(),
    );
    lab.write("tone.rhai", TONE);
    let run = lab
        .run(&["tone.rhai", "--bench", "elsewhere/bench.yaml"])
        .ends(0);
    assert!(
        run.sent("interferer")
            .iter()
            .any(|command| command.ends_with("POW -8"))
    );
}
