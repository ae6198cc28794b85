//! Wall time and peak memory of whole commands: `cargo bench`.

use std::{
    env, fs,
    path::Path,
    process::{Command, ExitCode, Stdio},
    time::Instant,
};

const REPEATS: usize = 7;
/// Set for the copy of this program that acts as rimlab, and names the file for its peak memory.
const AS_RIMLAB: &str = "RIMLAB_BENCH_MEMORY";

/// Seconds, and megabytes where the system tells (Linux).
fn once(folder: &Path, arguments: &[&str]) -> (f64, f64) {
    let memory = folder.join("memory");
    let mut command = Command::new(env::current_exe().expect("the benchmark's own path"));
    command.args(arguments).current_dir(folder).env(AS_RIMLAB, &memory).env_remove("RIMLAB_BENCH");
    let began = Instant::now();
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status().expect("rimlab starts");
    let seconds = began.elapsed().as_secs_f64();
    assert!(status.success(), "rimlab {arguments:?}: {status}");
    let status = fs::read_to_string(memory).unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
    (seconds, kilobytes.map_or(f64::NAN, |kilobytes| kilobytes * 1.024e-3))
}

fn main() -> ExitCode {
    if let Some(memory) = env::var_os(AS_RIMLAB) {
        let status = rimlab::main();
        let _ = fs::write(memory, fs::read("/proc/self/status").unwrap_or_default());
        return status;
    }
    let folder = tempfile::tempdir().expect("a scratch folder");
    once(folder.path(), &["run", "sftt", "--out", "paper"]);
    println!("| Command | Median of {REPEATS} | Peak memory |\n|---|---|---|");
    for command in ["run sftt", "run survey", "recognize paper/data/spectrogram.csv"] {
        let mut runs: Vec<(f64, f64)> =
            (0..REPEATS).map(|_| once(folder.path(), &command.split(' ').collect::<Vec<_>>())).collect();
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let peak = runs.iter().map(|run| run.1).fold(f64::NAN, f64::max);
        println!("| `rimlab {command}` | {:.2} s | {peak:.0} MB |", runs[REPEATS / 2].0);
    }
    ExitCode::SUCCESS
}
