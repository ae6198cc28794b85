//! What the procedures cost on the bench, by the simulator's clock.

use serde_json::Value;

use crate::process::Scratch;

/// What each message is taken to cost, in seconds.
const MESSAGE_S: f64 = 2e-3;
const PAPER: &str = include_str!("../../examples/paper.yaml");
const VHF: &str = include_str!("../../examples/vhf.yaml");

/// The seconds and the messages of a run.
fn cost(scratch: &Scratch, arguments: &str) -> (f64, usize) {
    let _ = std::fs::remove_dir_all(scratch.path("last"));
    let status = scratch
        .rimlab(&format!("run {arguments} --out last"))
        .status();
    // The paper's amplifier fails the standards.
    assert!(
        status.is_ok_and(|status| matches!(status.code(), Some(0 | 1))),
        "{arguments}"
    );
    let result: Value = serde_json::from_str(&scratch.read("last/result.json")).expect("a result");
    let messages = scratch
        .read("last/traffic.jsonl")
        .matches(r#""flow":"sent""#)
        .count();
    let seconds = result["bench_time"]["bench_seconds"]
        .as_f64()
        .expect("the bench time");
    (seconds + MESSAGE_S * messages as f64, messages)
}

pub fn procedures(scratch: &Scratch) {
    println!(
        "| Procedure | Bench | Swept | With FFT | Messages | The monitor's share |\n|---|---|---|---|---|---|"
    );
    let cases = [
        ("survey", "", "paper", PAPER),
        ("survey", r#"strategy: "adaptive""#, "paper", PAPER),
        ("survey", r#"strategy: "adaptive""#, "VHF", VHF),
        ("amplitude", "", "paper", PAPER),
        ("validity", "", "paper", PAPER),
        ("en300086", "", "paper", PAPER),
        ("en300086", "", "VHF", VHF),
    ];
    for (procedure, params, name, bench) in cases {
        let call = format!(r#"run_procedure("{procedure}", #{{ {params} }});"#);
        scratch.write("watched.rhai", &call);
        scratch.write(
            "unwatched.rhai",
            format!(r#"skip_monitor("all", "to time it"); {call}"#),
        );
        scratch.write("bench.yaml", bench);
        scratch.write("fft.yaml", format!("{bench}  analyzer: {{fft: true}}\n"));
        let (seconds, messages) = cost(scratch, "watched.rhai");
        let (by_fft, _) = cost(scratch, "watched.rhai --bench fft.yaml");
        let percent = 100.0 * (1.0 - cost(scratch, "unwatched.rhai").0 / seconds);
        println!(
            "| `{procedure}` {params} | {name} | {seconds:.1} s | {by_fft:.1} s | {messages} | {percent:.1} % |"
        );
    }
}
