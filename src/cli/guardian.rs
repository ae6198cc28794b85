//! A second process that makes the bench safe if the first is killed outright.
//!
//! It waits on a pipe from its parent, which the operating system closes however the parent dies.

use std::{
    io::{self, BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::Duration,
};

use serde::{Deserialize, Serialize};

use super::{
    launch::sound_alarm,
    signals,
    terminal::{self, Terminal},
};
use crate::{
    bench::{Bench, BenchFile, Locks, SafeState},
    diagnostic::Diagnostic,
    formats::Text,
    link::Traffic,
    measure::Operator,
    run::Run,
};

const READY: &str = "ready\n";
const DISMISSED: &str = "dismissed\n";
/// The pauses in which an instrument may carry out what the dead process had already sent.
const STRAGGLERS: [Duration; 2] = [Duration::from_millis(250), Duration::from_millis(750)];

/// Sent whole, because the files may change or vanish during the run.
#[derive(Serialize, Deserialize)]
struct Orders {
    bench: Text,
    named: Vec<Text>,
    folder: String,
}

pub struct Guardian(Child);

impl Guardian {
    /// Returns once the guardian is ready to act.
    pub fn start(file: &BenchFile, folder: &Path) -> Result<Self, Diagnostic> {
        let orders = Orders {
            bench: file.text.clone(),
            named: [&file.family_files[..], &file.loss_files].concat(),
            folder: folder.display().to_string(),
        };
        let start = || {
            let mut command = Command::new(std::env::current_exe()?);
            command
                .arg("guardian")
                .stdin(Stdio::piped())
                .stdout(Stdio::piped());
            // Out of reach of a signal to the run's process group.
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
            #[cfg(windows)]
            std::os::windows::process::CommandExt::creation_flags(&mut command, 0x200);
            let mut child = command.spawn()?;
            let mut reply = String::new();
            if let (Some(input), Some(output)) = (&mut child.stdin, &mut child.stdout) {
                writeln!(input, "{}", serde_json::to_string(&orders)?)?;
                BufReader::new(output).read_line(&mut reply)?;
            }
            if reply == READY {
                Ok(Self(child))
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

    pub fn dismiss(mut self) {
        let _ = self
            .0
            .stdin
            .as_mut()
            .map(|input| input.write_all(DISMISSED.as_bytes()));
        let _ = self.0.wait();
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
    let bench = Bench::new(file, Traffic::default(), cancel);
    bench.take_over();
    terminal::out(READY.trim_end());
    if read_line() == DISMISSED {
        return Ok(());
    }
    bench.make_safe();
    let record = |safe: &SafeState| Run::record_guardian(&PathBuf::from(&orders.folder), safe);
    std::thread::sleep(STRAGGLERS[0]);
    let mut safe = bench.make_safe();
    // Journalled already, so that the run can be reported at once.
    let mut recorded = record(&safe);
    if safe.unconfirmed.is_empty() {
        std::thread::sleep(STRAGGLERS[1]);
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
    sound_alarm(&safe);
    Ok(recorded?)
}
