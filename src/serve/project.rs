//! The project in the working folder: its procedures, and starting one of them as a process of its own.

use std::{
    io::{Read, Seek},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    thread,
};

use axum::http::StatusCode;
use indexmap::IndexMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Refusal, Result, history};
use crate::{
    bench::BenchFile,
    diagnostic::Diagnostic,
    link::POLL,
    platform,
    run::{self, JOURNAL},
    script::{self, Program},
};

/// Procedures are looked for down to this many folders.
const MAX_DEPTH: usize = 4;
/// These hold copies, libraries and their tests.
const OTHER_FOLDERS: [&str; 5] = [history::RUNS, "vendor", "tests", "target", "node_modules"];

pub struct Project {
    /// `None` is the simulated bench of the paper.
    bench: Option<PathBuf>,
    pub(super) operator: Option<String>,
    starting: Mutex<()>,
    /// A dry run takes a core, so there is one at a time.
    estimating: Mutex<()>,
}

#[derive(Serialize)]
pub(super) struct Procedure {
    /// A bundled name, or a path from the project's folder.
    id: String,
    title: String,
    description: String,
    bundled: bool,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Order {
    pub procedure: String,
    pub set: IndexMap<String, String>,
    pub serial: String,
    pub operator: String,
    pub step: bool,
    /// The run whose failed tests are repeated.
    pub failed_in: Option<String>,
    pub expected_seconds: Option<f64>,
}

/// Links are not followed, so each file is inside the project.
fn script_files() -> Vec<String> {
    let is_searched = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_other = name.starts_with('.')
            || OTHER_FOLDERS.contains(&&*name)
            || entry.path().join(JOURNAL).exists();
        entry.depth() == 0 || !is_other
    };
    let entries = walkdir::WalkDir::new(".")
        .max_depth(MAX_DEPTH)
        .sort_by_file_name()
        .into_iter();
    let files = entries
        .filter_entry(is_searched)
        .flatten()
        .filter(|entry| entry.file_type().is_file());
    let paths = files.filter_map(|entry| {
        Some(
            entry
                .path()
                .strip_prefix(".")
                .ok()?
                .to_str()?
                .replace(std::path::MAIN_SEPARATOR, "/"),
        )
    });
    paths.filter(|path| path.ends_with(".rhai")).collect()
}

/// The argument for `rimlab run`. Only what the page lists can be run.
fn procedure_argument(id: &str) -> Result<String> {
    if script::procedures().any(|name| name == id) {
        Ok(id.to_owned())
    } else if script_files().iter().any(|path| path == id) {
        Ok(format!("./{id}"))
    } else {
        Err(Refusal::not_found("procedure in this project"))
    }
}

/// The project's own, and then the bundled ones. A file with a mistake is listed, so that the page can show it.
pub(super) fn procedures() -> Vec<Procedure> {
    let own = script_files()
        .into_iter()
        .map(|path| (format!("./{path}"), path, false));
    let bundled = script::procedures().map(|name| (name.to_owned(), name.to_owned(), true));
    let describe = |(argument, id, bundled): (String, String, bool)| {
        let (title, description) = match Program::load(&argument) {
            Ok(program) if program.is_only_a_module() => return None,
            Ok(program) => program.title_and_description(),
            Err(_) => (id.clone(), String::new()),
        };
        Some(Procedure {
            id,
            title,
            description,
            bundled,
        })
    };
    own.chain(bundled).filter_map(describe).collect()
}

impl Project {
    pub fn new(bench: Option<PathBuf>, operator: Option<String>) -> Result<Self, Diagnostic> {
        let project = Self {
            bench,
            operator,
            starting: Mutex::default(),
            estimating: Mutex::default(),
        };
        project.bench().map(|_| project)
    }

    /// As the file is now, since each run reads it anew.
    pub(super) fn bench(&self) -> Result<BenchFile, Diagnostic> {
        self.bench
            .as_deref()
            .map_or_else(BenchFile::paper, BenchFile::read)
    }

    /// Each value is joined to its flag, so that no text can pass for another flag.
    fn command(&self, verb: &str, order: &Order) -> Result<Command> {
        let mut command = Command::new(platform::own_program().map_err(Refusal::failed)?);
        command
            .args([verb, &procedure_argument(&order.procedure)?])
            .stdin(Stdio::null())
            .env_remove("RIMLAB_TOKEN");
        command.args(
            order
                .set
                .iter()
                .map(|(name, value)| format!("--set={name}={value}")),
        );
        match &self.bench {
            Some(path) => command.env("RIMLAB_BENCH", path),
            None if Path::new("bench.yaml").exists() => {
                return Err(Diagnostic::new("there is a bench.yaml now, but this page shows the simulated bench: start `rimlab serve` again").into());
            }
            None => &mut command,
        };
        Ok(command)
    }

    /// What `rimlab check --json` says. With `estimates` it makes the dry run.
    pub(super) fn check(&self, order: &Order, estimates: bool) -> Result<Value> {
        let mut command = self.command("check", order)?;
        command
            .arg("--json")
            .args((!estimates).then_some("--static"));
        let _turn = estimates.then(|| self.estimating.lock());
        let output = command.output().map_err(Refusal::failed)?;
        serde_json::from_slice(&output.stdout)
            .map_err(|_| Refusal::failed(String::from_utf8_lossy(&output.stderr)))
    }

    /// Returns the run's folder once it has begun.
    pub(super) fn start(&self, order: &Order) -> Result<PathBuf> {
        let mut command = self.command("run", order)?;
        let texts = [("serial", &order.serial), ("operator", &order.operator)]
            .map(|(flag, text)| (flag, text.trim()));
        command.args(
            texts
                .iter()
                .filter(|(_, text)| !text.is_empty())
                .map(|(flag, text)| format!("--{flag}={text}")),
        );
        command
            .arg("--from-page")
            .args(order.step.then_some("--step"));
        command.args(
            order
                .expected_seconds
                .map(|seconds| format!("--expected-seconds={seconds}")),
        );
        if let Some(earlier) = &order.failed_in {
            command.arg("--failed-in").arg(history::folder_of(earlier)?);
        }
        let _turn = self.starting.lock();
        if history::is_any_running() {
            return Err(Refusal(
                StatusCode::CONFLICT,
                "a run is going on: wait for it, or stop it".into(),
            ));
        }
        let name = Path::new(&order.procedure)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let folder =
            run::create_folder(None, &name, &jiff::Zoned::now()).map_err(Diagnostic::from)?;
        launch(command.arg("--out").arg(&folder), &folder)
            .inspect_err(|_| drop(std::fs::remove_dir(&folder)))?;
        Ok(folder)
    }
}

/// The process gets no pipe from this one, so it does not notice if the server goes.
fn launch(command: &mut Command, folder: &Path) -> Result<()> {
    let mut messages = tempfile::tempfile().map_err(Refusal::failed)?;
    command
        .stdout(Stdio::null())
        .stderr(messages.try_clone().map_err(Refusal::failed)?);
    let mut child = platform::spawn_detached(command).map_err(Refusal::failed)?;
    let has_begun = || {
        folder
            .join(JOURNAL)
            .metadata()
            .is_ok_and(|journal| journal.len() > 0)
    };
    while !has_begun() {
        if child.try_wait().map_err(Refusal::failed)?.is_some() && !has_begun() {
            let mut reason = String::new();
            messages
                .rewind()
                .and_then(|()| messages.read_to_string(&mut reason))
                .map_err(Refusal::failed)?;
            return Err(Refusal(
                StatusCode::UNPROCESSABLE_ENTITY,
                reason.trim().into(),
            ));
        }
        thread::sleep(POLL);
    }
    // Without this thread the ended process would only stay in the process table.
    let _ = thread::Builder::new().spawn(move || child.wait());
    Ok(())
}
