//! What `run`, `resume` and `replay` have in common: from a started run to its files and its exit status.

use std::{fs::File, path::Path, sync::Arc};

use super::{
    desk::{Attendance, Desk},
    guardian::Guardian,
    logging::Log,
    summary, terminal,
};
use crate::{
    authoring,
    bench::{Bench, BenchFile},
    diagnostic::Diagnostic,
    link::{Cancel, Replay, Traffic},
    measure::{Operator, Recording, Station},
    report::{Format, Report},
    run::{Record, Run, RunError, Verdict},
    script::{self, Program},
};

pub const TRAFFIC: &str = "traffic.jsonl";

/// What stands in for the instruments in a replay.
pub enum Playback {
    Traffic(Replay, Recording),
    /// The measurements come from the journal, and the settings go to this twin.
    Journal(Box<BenchFile>, Recording),
}

impl Playback {
    pub fn into_bench(
        self,
        file: &BenchFile,
        traffic: Traffic,
        cancel: Cancel,
    ) -> (Bench, Recording) {
        match self {
            Self::Traffic(replay, recording) => (
                Bench::replaying(file.clone(), traffic, cancel, replay),
                recording,
            ),
            Self::Journal(twin, recording) => {
                (Bench::new(*twin, Traffic::default(), cancel), recording)
            }
        }
    }
}

pub struct Launch {
    pub program: Arc<Program>,
    pub file: BenchFile,
    pub run: Run,
    pub cancel: Cancel,
    /// In place of the person at the terminal or the station page.
    pub operator: Option<Arc<dyn Operator>>,
    pub attendance: Attendance,
    pub playback: Option<Playback>,
    /// Found before the run began, and owed to its report.
    pub warnings: Vec<String>,
    pub with_pdf: bool,
    /// Where the script comes from, if it is typed as the run goes.
    pub console: Option<Arc<dyn authoring::Console>>,
}

impl Launch {
    pub fn new(program: Arc<Program>, file: BenchFile, run: Run, cancel: Cancel) -> Self {
        Self {
            program,
            file,
            run,
            cancel,
            operator: None,
            attendance: Attendance::default(),
            playback: None,
            warnings: Vec::new(),
            with_pdf: false,
            console: None,
        }
    }

    /// The caller holds the instruments' locks.
    pub fn go(self, log: &Log) -> Result<u8, Diagnostic> {
        let Self {
            program,
            file,
            run,
            cancel,
            operator,
            attendance,
            playback,
            warnings,
            with_pdf,
            console,
        } = self;
        let (run, header) = (Arc::new(run), |run: &Run| {
            run.inspect(|record| record.header.clone())
        });
        let (folder, set) = (run.folder(), header(&run).set);
        let verb = if run.is_catching_up() {
            "Resuming"
        } else {
            "Running"
        };
        let traffic = log
            .attach(&run)
            .and_then(|()| Traffic::new(new_traffic_file(folder)?));
        let traffic = traffic.map_err(|source| RunError::Write {
            path: folder.to_owned(),
            source,
        })?;
        let guardian = (playback.is_none() && !file.is_in_process())
            .then(|| Guardian::start(&file, folder))
            .transpose()?;
        tracing::info!(
            "{verb} {} on \"{}\"{}",
            program.name,
            file.name(),
            header(&run).marks()
        );
        warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        let (bench, recording) = match playback {
            Some(playback) => {
                let (bench, recording) = playback.into_bench(&file, traffic, cancel);
                (bench, Some(recording))
            }
            None => (Bench::new(file.clone(), traffic, cancel), None),
        };
        if let Some(guardian) = &guardian {
            bench.listen_to_keying(guardian.listener());
        }
        let desk = Desk::new(attendance);
        let operator = operator.unwrap_or_else(|| desk.clone());
        let station = Arc::new(Station::new(bench, run.clone(), operator, recording));
        // A live session reads the terminal itself.
        let attendant = desk.attend(station.clone(), console.is_none());
        let attendant = attendant
            .map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))?;
        let safe = match console {
            Some(console) => authoring::converse(&program, &station, console),
            None => script::execute(&program, &file, &station, &set),
        };
        station.bench.resume_suspended();
        drop(attendant);
        let checked = run.inspect(|record| record.bench_check.clone());
        if let Some(check) = checked.filter(|_| station.recording.is_none())
            && let Err(error) = file.keep_check(&check)
        {
            tracing::warn!("later reports will not know of this bench check: {error}");
        }
        // Nothing may be added to the traffic once the run is sealed.
        station.bench.context.traffic.close();
        guardian.into_iter().for_each(Guardian::dismiss);
        let status = if run.is_catching_up() {
            let reason = run
                .inspect(|record| record.reason.clone())
                .or_else(|| {
                    run.departure()
                        .map(|error| Diagnostic::from(error).to_string())
                })
                .unwrap_or_else(|| "the script ended earlier than it did before".into());
            terminal::err(&format!(
                "\n{reason}\n\nThe run was not resumed, and its journal is as it was."
            ));
            super::REFUSED
        } else {
            run.inspect(|record| conclude(folder, record, with_pdf))
                .exit_status()
        };
        run.unlock();
        terminal::sound_alarm(&safe);
        Ok(status)
    }
}

/// Each part of a resumed run has its own.
fn new_traffic_file(folder: &Path) -> std::io::Result<File> {
    let later = (2..).map(|part| format!("traffic-{part}.jsonl"));
    let free = [TRAFFIC.to_owned()]
        .into_iter()
        .chain(later)
        .map(|name| folder.join(name))
        .find(|path| !path.exists());
    File::create_new(free.unwrap_or_default())
}

/// Writes the run's files and its summary. A run whose files cannot be written ends in error.
/// A PDF from before a break is written anew, or it would be sealed with the old verdict.
fn conclude(folder: &Path, record: &Record, with_pdf: bool) -> Verdict {
    let failures = Report::conclude(
        folder,
        record,
        with_pdf || folder.join(Format::Pdf.file()).exists(),
    );
    summary::run(record)
        .iter()
        .for_each(|paragraph| terminal::out(&format!("\n{paragraph}")));
    record
        .reason
        .iter()
        .for_each(|reason| terminal::err(&format!("\n{reason}")));
    for failure in &failures {
        let help = format!(
            "the journal holds the run: `rimlab report {}` writes its files again",
            folder.display()
        );
        terminal::err(&Diagnostic::new(failure).help(help).to_string());
    }
    let verdict = if failures.is_empty() {
        record.verdict()
    } else {
        Verdict::Error
    };
    let was_cut_short = record.ending() >= Verdict::Aborted
        && !record.is_complete()
        && record.header.replay_of.is_none()
        && !record.header.live;
    if was_cut_short && !(record.diagrams.is_empty() && record.readings.is_empty()) {
        terminal::err(&format!(
            "\nWhat was measured is kept. To go on from there: rimlab resume {}",
            folder.display()
        ));
    }
    let written = if failures.is_empty() {
        folder.join(Format::Html.file())
    } else {
        folder.to_owned()
    };
    terminal::out(&format!(
        "\n{}{}  {}",
        verdict.name().to_uppercase(),
        record.header.marks(),
        written.display()
    ));
    verdict
}
