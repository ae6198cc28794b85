//! Runs programs in a scratch folder, and takes their time and memory.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::{Command, ExitCode, Stdio},
    time::Instant,
};

use serde_json::Value;
use tempfile::TempDir;

/// Set for the copy of this program that acts as rimlab, and names the file for its peak memory.
/// A parent cannot ask for that: a child's figure starts from the parent's own.
const AS_RIMLAB: &str = "RIMLAB_BENCH_MEMORY";

pub fn act_as_rimlab() -> Option<ExitCode> {
    let memory = env::var_os(AS_RIMLAB)?;
    let status = rimlab::main();
    let _ = fs::write(memory, fs::read("/proc/self/status").unwrap_or_default());
    Some(status)
}

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("a scratch folder"))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).with_file_name(""))
            .and_then(|()| fs::write(self.path(name), content))
            .expect("a scratch file");
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).expect("a scratch file")
    }

    fn command(&self, program: impl AsRef<Path>, arguments: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env_remove("RIMLAB_BENCH");
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        command
    }

    pub fn rimlab(&self, arguments: &str) -> Command {
        self.command(env!("CARGO_BIN_EXE_rimlab"), arguments)
    }

    pub fn peer(&self, script: &str, arguments: &str) -> Command {
        let mut command = self.command(env::var_os("RIMLAB_PYTHON").expect("RIMLAB_PYTHON"), "");
        command
            .arg(
                Path::new(env!("CARGO_MANIFEST_DIR"))
                    .join("benches/peers")
                    .join(script),
            )
            .args(arguments.split_whitespace());
        command
    }

    /// The outputs of a run.
    pub fn outputs(&self, arguments: &str) -> Value {
        let _ = fs::remove_dir_all(self.path("last"));
        seconds(&mut self.rimlab(&format!("run {arguments} --out last")));
        serde_json::from_str::<Value>(&self.read("last/result.json")).expect("a result")["outputs"]
            .take()
    }

    /// At its peak, where the system tells (Linux).
    pub fn megabytes(&self, arguments: &str) -> f64 {
        seconds(
            self.command(env::current_exe().expect("its own path"), arguments)
                .env(AS_RIMLAB, self.path("memory")),
        );
        let status = self.read("memory");
        let peak = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?
                .trim_end_matches("kB")
                .trim()
                .parse::<f64>()
                .ok()
        });
        peak.map_or(f64::NAN, |kilobytes| kilobytes * 1.024e-3)
    }
}

pub fn seconds(command: &mut Command) -> f64 {
    let began = Instant::now();
    let status = command.status().expect("it starts");
    assert!(status.success(), "{command:?}: {status}");
    began.elapsed().as_secs_f64()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median time of each, taken in turns so that all meet the same machine. A first round warms the caches.
pub fn in_turns<const N: usize>(rounds: usize, mut commands: [Command; N]) -> [f64; N] {
    let times: Vec<[f64; N]> = (0..=rounds)
        .map(|_| commands.each_mut().map(seconds))
        .collect();
    std::array::from_fn(|index| median(times[1..].iter().map(|round| round[index]).collect()))
}
