//! rimlab beside NumPy and OpenHTF.

use crate::process::{Scratch, in_turns};

const CHECKS: usize = 10_000;

pub fn side_by_side(scratch: &Scratch) {
    println!("| Work | rimlab | Peer | Times as fast |\n|---|---|---|---|");
    let row = |work: &str, [ours, theirs]: [f64; 2], scale: f64, unit: &str| {
        println!(
            "| {work} | {:.0} {unit} | {:.0} {unit} | {:.1} |",
            ours * scale,
            theirs * scale,
            theirs / ours
        );
    };
    scratch.outputs("sftt");
    let diagram = "last/data/spectrogram.csv";
    let times = in_turns(
        21,
        [
            scratch.rimlab(&format!("recognize {diagram}")),
            scratch.peer("numpy_vote.py", diagram),
        ],
    );
    row("`recognize` on 201 × 1001, against NumPy", times, 1e3, "ms");

    scratch.write("one.rhai", r#"check("level", -50.dBm, #{ max: -40.dBm });"#);
    scratch.write(
        "many.rhai",
        format!("for i in 0..{CHECKS} {{ check(`level_${{i}}`, -50.dBm, #{{ max: -40.dBm }}); }}"),
    );
    let openhtf =
        |phases: usize, each: usize| scratch.peer("openhtf_checks.py", &format!("{phases} {each}"));
    let smallest = in_turns(11, [scratch.rimlab("run one.rhai"), openhtf(1, 1)]);
    row(
        "The smallest procedure, against OpenHTF",
        smallest,
        1e3,
        "ms",
    );
    // OpenHTF gets the faster of two ways to lay out its phases.
    let [ours, flat, spread] = in_turns(
        5,
        [
            scratch.rimlab("run many.rhai"),
            openhtf(1, CHECKS),
            openhtf(100, CHECKS / 100),
        ],
    );
    let each =
        [ours - smallest[0], flat.min(spread) - smallest[1]].map(|seconds| seconds / CHECKS as f64);
    row(
        "Each of 10 000 checks, reports included, against OpenHTF",
        each,
        1e6,
        "µs",
    );
}
