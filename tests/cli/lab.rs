//! An empty folder to run rimlab in, and simulators to run it against.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;

use crate::wire::Client;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A transmitter with its own exciter, switched by a relay box, as in docs/bench.md.
pub const RADIO: &str = "\
name: Radio
transmitter: {frequency: 935.2 MHz, power: 17 dBm}
instruments:
  interferer: {address: SIM, max_level: 13 dBm, path_loss: 1.5 dB}
  analyzer: {address: SIM, path_loss: 20 dB}
  relays: {address: SIM, driver: scpi}
actions:
  transmitter_on: {instrument: relays, send: TX ON}
  transmitter_off: {instrument: relays, send: TX OFF}
  pad_in: {instrument: relays, send: PAD 1}
  pad_out: {instrument: relays, send: PAD 0}
  reference_in: {instrument: relays, send: REF 1}
  reference_out: {instrument: relays, send: REF 0}
";

/// Stands for a message that is not text.
pub const BINARY: &str = "(binary)";

pub const NASTY_SERIAL: &str = r#"<b>"Ü",=1+1 x"#;

pub struct Lab {
    folder: Arc<TempDir>,
    runs: AtomicUsize,
}

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    pub folder: PathBuf,
    /// Keeps the files for as long as they can be asked for.
    _lab: Arc<TempDir>,
}

impl Lab {
    pub fn new() -> Self {
        Self {
            folder: Arc::new(TempDir::new().unwrap()),
            runs: AtomicUsize::new(0),
        }
    }

    pub fn with_bench(bench: &str) -> Self {
        let lab = Self::new();
        lab.write("bench.yaml", bench);
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rimlab"));
        command.args(arguments).current_dir(self.folder.path());
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("RIMLAB_"))
        {
            command.env_remove(name);
        }
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// Starts any command, whose files are in `folder`.
    pub fn spawn(&self, command: &mut Command, folder: &str) -> Running {
        Running {
            child: command.spawn().unwrap(),
            folder: self.path(folder),
            lab: self.folder.clone(),
        }
    }

    pub fn rimlab(&self, arguments: &[&str]) -> Outcome {
        self.spawn(&mut self.command(arguments), "").finish()
    }

    /// `rimlab run`, into a folder of its own.
    pub fn start(&self, arguments: &[&str]) -> Running {
        let out = format!("run-{}", self.runs.fetch_add(1, Ordering::SeqCst));
        self.spawn(self.command(&["run", "--out", &out]).args(arguments), &out)
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.start(arguments).finish()
    }

    pub fn script(&self, source: &str) -> Outcome {
        self.write("t.rhai", source);
        self.run(&["t.rhai"])
    }

    /// `rimlab resume`, of a run in this folder.
    pub fn resume(&self, run: &Outcome, arguments: &[&str]) -> Outcome {
        let folder = run.folder.to_str().unwrap();
        self.spawn(self.command(&["resume", folder]).args(arguments), folder)
            .finish()
    }

    /// Starts `rimlab sim`, whose bench file becomes this folder's.
    pub fn serve(&self, model: Option<&str>, arguments: &[&str]) -> Served {
        let mut command = self.command(&["sim", "--out", "bench.yaml"]);
        if let Some(model) = model {
            self.write("model.yaml", model);
            command.args(["--bench", "model.yaml"]);
        }
        let mut child = command
            .args(arguments)
            .stderr(Stdio::inherit())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap);
        let table: Vec<String> = lines
            .take_while(|line| !line.starts_with("Serving"))
            .collect();
        Served { child, table }
    }

    /// Replaces a piece of this folder's bench file.
    pub fn edit_bench(&self, old: &str, new: &str) {
        let bench = fs::read_to_string(self.path("bench.yaml")).unwrap();
        assert!(bench.contains(old), "{old} is not in {bench}");
        self.write("bench.yaml", bench.replacen(old, new, 1));
    }
}

pub struct Served {
    child: Child,
    table: Vec<String>,
}

impl Served {
    pub fn address(&self, role: &str) -> &str {
        let row = self
            .table
            .iter()
            .find(|row| row.split(' ').next() == Some(role))
            .unwrap();
        row.split_whitespace().last().unwrap()
    }

    pub fn port(&self, role: &str) -> u16 {
        self.address(role)
            .split("::")
            .nth(2)
            .unwrap()
            .parse()
            .unwrap()
    }

    pub fn client(&self, role: &str) -> Client {
        Client::connect(self.port(role))
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Running {
    pub child: Child,
    pub folder: PathBuf,
    lab: Arc<TempDir>,
}

/// Polls until something holds. The limit only keeps a failing test from hanging.
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(
            began.elapsed() < Duration::from_secs(60),
            "gave up waiting until {what}"
        );
        std::thread::sleep(Duration::from_millis(5));
    }
}

impl Running {
    pub fn await_journal(&self, text: &str, count: usize) {
        let journal = || fs::read_to_string(self.folder.join("journal.jsonl")).unwrap_or_default();
        eventually(text, || journal().matches(text).count() >= count);
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn finish(self) -> Outcome {
        let output = self.child.wait_with_output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Outcome {
            status: output.status.code(),
            stdout,
            stderr,
            folder: self.folder,
            _lab: self.lab,
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn ends(self, status: i32) -> Self {
        assert_eq!(
            self.status,
            Some(status),
            "{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "{text:?} is not in:\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    pub fn file(&self, name: &str) -> String {
        fs::read_to_string(self.folder.join(name))
            .unwrap_or_else(|error| panic!("{name}: {error}\n{}", self.stderr))
    }

    pub fn result(&self) -> Value {
        serde_json::from_str(&self.file("result.json")).unwrap()
    }

    pub fn output(&self, name: &str) -> Value {
        self.result()["outputs"][name].take()
    }

    #[track_caller]
    pub fn number(&self, name: &str) -> f64 {
        self.output(name)
            .as_f64()
            .unwrap_or_else(|| panic!("no number {name} in {}", self.result()["outputs"]))
    }

    /// The journal's rows, without their times.
    pub fn rows(&self) -> Vec<String> {
        let journal = self.file("journal.jsonl");
        journal
            .lines()
            .filter(|line| line.ends_with('}'))
            .filter_map(|line| Some(line.split_once(r#""event":"row""#)?.1.to_owned()))
            .collect()
    }

    /// The messages that were sent to an instrument, in order.
    pub fn messages(&self, role: &str) -> Vec<String> {
        let entries: Vec<Value> = self
            .file("traffic.jsonl")
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        let sent = entries
            .iter()
            .filter(|entry| entry["role"] == role && entry["flow"] == "sent");
        sent.map(|entry| entry["text"].as_str().unwrap_or(BINARY).to_owned())
            .collect()
    }

    /// Their commands and queries.
    pub fn sent(&self, role: &str) -> Vec<String> {
        self.messages(role)
            .iter()
            .flat_map(|message| message.split(';'))
            .map(str::to_owned)
            .collect()
    }
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}
