//! The station page: how soon it shows a row, what viewers cost a sweep, and a long history.

use std::{
    fs,
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use crate::process::{Scratch, median, seconds};

const VIEWERS: usize = 5;
const RUNS: usize = 5000;
const CHECKS: usize = 20;

/// A program that is ended when this is dropped.
struct Background(Child);

impl Background {
    /// Returns once the program has printed a line that begins so, and gives that line.
    fn start(mut command: Command, beginning: &str) -> (Self, String) {
        let mut program = Self(command.stdout(Stdio::piped()).spawn().expect("it starts"));
        let line = program.line(beginning);
        (program, line)
    }

    fn line(&mut self, beginning: &str) -> String {
        let output = BufReader::new(self.0.stdout.as_mut().expect("its output"));
        let mut lines = output.lines().map_while(Result::ok);
        lines
            .find(|line| line.starts_with(beginning))
            .expect(beginning)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn numbers(json: &str) -> Vec<f64> {
    serde_json::from_str(json).expect("a list of times")
}

fn live(scratch: &Scratch) {
    let _simulator = Background::start(
        scratch.rimlab("sim --real-time --out bench.yaml"),
        "Serving",
    );
    let (_server, address) = Background::start(scratch.rimlab("serve --port 0"), "http");
    let (mut alone, mut watched, mut delays) = (Vec::new(), Vec::new(), Vec::new());
    for round in 0..3 {
        alone.push(seconds(&mut scratch.rimlab("run sftt")));
        let arguments = format!("watch {address} {VIEWERS} runs/{round}/journal.jsonl");
        let (mut viewers, _) =
            Background::start(scratch.peer("station_viewers.py", &arguments), "ready");
        watched.push(seconds(
            &mut scratch.rimlab(&format!("run sftt --out runs/{round}")),
        ));
        delays.extend(numbers(&viewers.line("[")));
    }
    let (alone, watched) = (median(alone), median(watched));
    let longest = delays.iter().copied().fold(0.0, f64::max);
    println!(
        "From the journal to the page: {:.2} s at the median, {longest:.2} s at most",
        median(delays)
    );
    let added = 100.0 * (watched / alone - 1.0);
    println!(
        "The paper's sweep: {alone:.2} s alone, {watched:.2} s with {VIEWERS} viewers, {added:+.2} %"
    );
}

fn history(scratch: &Scratch) {
    let script =
        format!("for k in 0..{CHECKS} {{ check(`gain ${{k}}`, k.dB, #{{ max: 30.dB }}); }}");
    scratch.write("unit.rhai", script);
    seconds(&mut scratch.rimlab("run unit.rhai --serial SERIAL --out first"));
    let result = scratch.read("first/result.json");
    for unit in 0..RUNS {
        scratch.write(
            &format!("runs/{unit}/result.json"),
            result.replace("SERIAL", &unit.to_string()),
        );
        for file in ["journal.jsonl", "SHA256SUMS"] {
            let copy = scratch.path(&format!("runs/{unit}/{file}"));
            fs::copy(scratch.path("first").join(file), copy).expect("a copy");
        }
    }
    let command = seconds(&mut scratch.rimlab("stats"));
    let (_server, address) = Background::start(scratch.rimlab("serve --port 0"), "http");
    let (_browser, times) = Background::start(
        scratch.peer("station_viewers.py", &format!("open {address}")),
        "[",
    );
    let times = numbers(&times);
    println!(
        "{RUNS} runs of {CHECKS} checks: `rimlab stats` {command:.2} s, History {:.2} s, then Statistics {:.2} s",
        times[0], times[1]
    );
}

pub fn page(scratch: &Scratch) {
    live(scratch);
    history(&Scratch::new());
}
