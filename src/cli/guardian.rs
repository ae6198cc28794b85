//! A second process that makes the bench safe if the first is killed outright, or stands still
//! beyond the transmitter's key-down time.
//!
//! It waits on a pipe from its parent, which the operating system closes however the parent dies.

use std::{
    io::{self, BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdin, Command, Stdio},
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{
    signals,
    terminal::{self, Terminal},
};
use crate::{
    bench::{Bench, BenchFile, KeyingListener, Locks, SafeState, Step, UNKEY},
    diagnostic::Diagnostic,
    formats::Text,
    link::{Cancel, Traffic},
    measure::Operator,
    platform,
    run::Run,
};

const READY: &str = "ready\n";
const DISMISSED: &str = "dismissed";
/// Followed by the key-down time that is left, in milliseconds.
const KEYED: &str = "keyed ";
const UNKEYED: &str = "unkeyed";
/// The guardian acts this share of `max_key_down` early. The run itself acts earlier still.
const LEAD_SHARE: f64 = 0.04;
/// How long the transmitter gets to confirm that it is off, before the run is killed to free its link.
const CONFIRMATION_TIME: Duration = Duration::from_millis(700);
/// The pauses in which an instrument may carry out what the dead process had already sent.
const REPEAT_DELAYS: [Duration; 2] = [Duration::from_millis(250), Duration::from_millis(750)];

/// Sent whole, because the files may change or vanish during the run.
#[derive(Serialize, Deserialize)]
struct Orders {
    bench: Text,
    named: Vec<Text>,
    folder: String,
    process: u32,
}

pub struct Guardian {
    child: Child,
    input: Arc<Mutex<Option<ChildStdin>>>,
}

fn tell(input: &Mutex<Option<ChildStdin>>, message: &str) {
    if let Some(pipe) = input.lock().as_mut() {
        // A guardian that has gone is no reason to stop a run, which makes the bench safe itself.
        let _ = pipe.write_all(format!("{message}\n").as_bytes());
    }
}

impl Guardian {
    /// Returns once the guardian is ready to act.
    pub fn start(file: &BenchFile, folder: &Path) -> Result<Self, Diagnostic> {
        let orders = Orders {
            bench: file.text.clone(),
            named: [&file.family_files[..], &file.loss_files].concat(),
            folder: folder.display().to_string(),
            process: std::process::id(),
        };
        let start = || {
            let mut command = Command::new(std::env::current_exe()?);
            command
                .arg("guardian")
                .stdin(Stdio::piped())
                .stdout(Stdio::piped());
            let mut child = platform::spawn_detached(&mut command)?;
            let mut reply = String::new();
            if let (Some(input), Some(output)) = (&mut child.stdin, &mut child.stdout) {
                writeln!(input, "{}", serde_json::to_string(&orders)?)?;
                BufReader::new(output).read_line(&mut reply)?;
            }
            if reply == READY {
                Ok(Self {
                    input: Arc::new(Mutex::new(child.stdin.take())),
                    child,
                })
            } else {
                Err(io::Error::other("it ended at once"))
            }
        };
        start().map_err(|error| {
            Diagnostic::new(format!(
                "cannot start the guardian process, so RF could be left on: {error}"
            ))
        })
    }

    /// Tells the guardian when the transmitter is keyed and unkeyed.
    pub fn listener(&self) -> KeyingListener {
        let input = self.input.clone();
        Box::new(move |left| match left {
            Some(left) => tell(&input, &format!("{KEYED}{}", left.as_millis())),
            None => tell(&input, UNKEYED),
        })
    }

    pub fn dismiss(mut self) {
        tell(&self.input, DISMISSED);
        let _ = self.child.wait();
    }
}

/// Follows the run's messages. Returns whether it was dismissed, and not left by a run that died.
fn watch(file: &BenchFile, process: u32) -> bool {
    let (sender, messages) = mpsc::channel();
    let _ = std::thread::Builder::new().spawn(move || {
        io::stdin()
            .lines()
            .map_while(Result::ok)
            .try_for_each(|line| sender.send(line))
    });
    let lead = file
        .duty_cycle()
        .map_or(Duration::ZERO, |duty| duty.max_key_down.mul_f64(LEAD_SHARE));
    let mut deadline: Option<Instant> = None;
    loop {
        let message = match deadline {
            Some(deadline) => {
                messages.recv_timeout(deadline.saturating_duration_since(Instant::now()))
            }
            None => messages.recv().map_err(RecvTimeoutError::from),
        };
        match message {
            Ok(message) if message == DISMISSED => return true,
            Ok(message) => {
                let left = message
                    .strip_prefix(KEYED)
                    .and_then(|left| left.parse().ok());
                deadline = left
                    .map(|left| Instant::now() + Duration::from_millis(left).saturating_sub(lead));
            }
            Err(RecvTimeoutError::Disconnected) => return false,
            Err(RecvTimeoutError::Timeout) => {
                deadline = None;
                if !switch_off_beside_run(file) {
                    kill(process);
                }
            }
        }
    }
}

/// Switches RF off while the run still holds its links. Returns whether the transmitter is
/// confirmed off: a serial port, or an instrument with one connection, has to be freed first.
fn switch_off_beside_run(file: &BenchFile) -> bool {
    let (sender, outcome) = mpsc::channel();
    let bench = Bench::new(file.clone(), Traffic::default(), Cancel::default());
    let _ = std::thread::Builder::new().spawn(move || sender.send(bench.make_safe()));
    let state = outcome.recv_timeout(CONFIRMATION_TIME);
    terminal::err(
        "\nThe run has stood still up to the transmitter's max_key_down, so its guardian switches RF off.",
    );
    let can_confirm = match file.step(UNKEY) {
        Ok((Step::Send { role, .. }, _)) => {
            file.family_of(&role).is_none_or(|family| family.identifies)
        }
        _ => true,
    };
    state
        .iter()
        .flat_map(|state| &state.manual)
        .for_each(|instruction| Terminal.tell(instruction));
    can_confirm && state.is_ok_and(|state| state.unconfirmed.is_empty())
}

/// The journal has all that the run has measured, so it can be resumed.
fn kill(process: u32) {
    if platform::kill(process).is_err() {
        terminal::err(
            "!! RF MAY STILL BE ON: the guardian could not end the run. Switch the transmitter off by hand.",
        );
    }
}

/// The guardian's own `main`.
pub fn guard() -> Result<(), Diagnostic> {
    let cancel = signals::catch()?;
    let read_line = || {
        let mut line = String::new();
        io::stdin()
            .read_line(&mut line)
            .map(|_| line)
            .unwrap_or_default()
    };
    let orders: Orders = serde_json::from_str(&read_line())
        .map_err(|_| Diagnostic::new("the guardian is started by `rimlab run` alone"))?;
    let file = BenchFile::from_copies(orders.bench, &orders.named)?;
    let _locks = Locks::for_guardian(&file)?;
    terminal::out(READY.trim_end());
    if watch(&file, orders.process) {
        return Ok(());
    }
    let bench = Bench::new(file, Traffic::default(), cancel);
    bench.take_over();
    bench.make_safe();
    let record = |safe: &SafeState| Run::record_guardian(&PathBuf::from(&orders.folder), safe);
    std::thread::sleep(REPEAT_DELAYS[0]);
    let mut safe = bench.make_safe();
    // Journalled already, so that the run can be reported at once.
    let mut recorded = record(&safe);
    if safe.unconfirmed.is_empty() {
        std::thread::sleep(REPEAT_DELAYS[1]);
        safe = bench.make_safe();
        if !safe.unconfirmed.is_empty() {
            recorded = record(&safe);
        }
    }
    let outcome = if safe.unconfirmed.is_empty() {
        ", and its guardian has made the bench safe"
    } else {
        ""
    };
    terminal::err(&format!(
        "\nrimlab was killed{outcome}. To go on: rimlab resume {}",
        orders.folder
    ));
    safe.manual
        .iter()
        .for_each(|instruction| Terminal.tell(instruction));
    terminal::sound_alarm(&safe);
    Ok(recorded?)
}
