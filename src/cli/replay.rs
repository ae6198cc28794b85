//! `rimlab replay`.

use std::{
    fs::File,
    io::BufReader,
    path::{Path, PathBuf},
    sync::Arc,
};

use parking_lot::Mutex;

use super::{
    earlier, header,
    launch::{Launch, Playback, TRAFFIC},
    logging::{self, Log},
    signals,
    terminal::Terminal,
};
use crate::{
    bench::BenchFile,
    diagnostic::Diagnostic,
    link::{Cancel, Replay, Traffic},
    measure::{Operator, Progress, Recording, Station},
    run::{self, Event, Header, Record, Run, SourceKind},
    script::{self, Program},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A run folder
    run: PathBuf,
    /// Another script, to run on the same measurements [default: the script as the run has kept it]
    #[arg(long, value_name = "FILE")]
    script: Option<String>,
    /// The replay's own folder, which must be new or empty [default: runs/<time>-<name>-replay]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// Gives the answers that the operator gave.
struct Recorded {
    was_present: bool,
    answers: Mutex<std::vec::IntoIter<String>>,
    is_on_twin: bool,
    is_quiet: bool,
}

impl Operator for Recorded {
    fn is_present(&self) -> bool {
        self.was_present
    }

    fn tell(&self, _: &str) {}

    fn ask(&self, _: &crate::run::live::Question, _: &Cancel) -> Option<String> {
        self.answers.lock().next()
    }

    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress> {
        if self.is_quiet {
            Box::new(())
        } else {
            Terminal.progress(title, steps)
        }
    }

    fn print(&self, text: &str) {
        if !self.is_quiet {
            Terminal.print(text);
        }
    }

    /// The script is given the journalled reply instead.
    fn made_up_reply(&self) -> Option<String> {
        self.is_on_twin.then(String::new)
    }
}

/// The run that is replayed.
struct Original {
    record: Record,
    events: Vec<Event>,
    file: BenchFile,
    traffic: PathBuf,
}

impl Original {
    fn read(folder: &Path) -> Result<Self, Diagnostic> {
        let record = Record::read(folder)?;
        if !record.breaks.is_empty() {
            let in_parts = Diagnostic::new(format!(
                "{} was resumed, so its traffic is not that of one pass of the script",
                folder.display()
            ));
            return Err(in_parts.help("only a run without a break can be replayed"));
        }
        let traffic = folder.join(TRAFFIC);
        Ok(Self {
            events: run::events(folder)?,
            file: earlier::bench(&record)?,
            traffic: std::path::absolute(&traffic).unwrap_or(traffic),
            record,
        })
    }

    fn traffic(&self) -> Result<Playback, Diagnostic> {
        let replay = File::open(&self.traffic).and_then(|file| Replay::read(BufReader::new(file)));
        let replay = replay.map_err(|error| {
            Diagnostic::new(format!("cannot read {}: {error}", self.traffic.display()))
        })?;
        Ok(Playback::Traffic(replay, Recording::of_clock(&self.events)))
    }

    fn journal(&self, required: Option<Vec<String>>) -> Result<Playback, Diagnostic> {
        let twin = self.file.twin_of(&self.record.instruments)?;
        Ok(Playback::Journal(
            Box::new(twin),
            Recording::of_measurements(&self.events, required),
        ))
    }

    fn operator(&self, playback: &Playback, is_quiet: bool) -> Arc<Recorded> {
        Arc::new(Recorded {
            was_present: self.record.header.has_operator,
            answers: Mutex::new(self.record.answers.clone().into_iter()),
            is_on_twin: matches!(playback, Playback::Journal(..)),
            is_quiet,
        })
    }

    /// Replays into a scratch folder, to see whether the script keeps to the recording.
    fn try_out(
        &self,
        program: &Arc<Program>,
        playback: Playback,
    ) -> Result<Arc<Station>, Diagnostic> {
        let folder = tempfile::tempdir()
            .map_err(|error| Diagnostic::new(format!("cannot make a scratch folder: {error}")))?;
        let run = Arc::new(Run::start(folder.path(), self.record.header.clone())?);
        let operator = self.operator(&playback, true);
        let (bench, recording) =
            playback.into_bench(&self.file, Traffic::default(), Cancel::default());
        let station = Arc::new(Station::new(bench, run, operator, Some(recording)));
        logging::quietly(|| {
            script::execute(program, &self.file, &station, &self.record.header.set)
        });
        Ok(station)
    }

    fn matches_traffic(&self, program: &Arc<Program>) -> Result<bool, Diagnostic> {
        Ok(self
            .try_out(program, self.traffic()?)?
            .divergence()
            .is_none())
    }

    /// The traffic if it matches, and else the journal. Another script than the `kept` one has to
    /// set the bench as that did at each step.
    fn choose(
        &self,
        kept: &Arc<Program>,
        other: Option<&Arc<Program>>,
    ) -> Result<Playback, Diagnostic> {
        if self.matches_traffic(other.unwrap_or(kept))? {
            return self.traffic();
        }
        let Some(other) = other else {
            return self.journal(None);
        };
        let as_kept = self.try_out(kept, self.journal(None)?)?;
        let required = as_kept.recording.as_ref().map(Recording::settings_played);
        let diverges = self
            .try_out(other, self.journal(required.clone())?)?
            .divergence()
            .is_some();
        // The traffic shows best where the other script departs.
        if diverges && self.matches_traffic(kept)? {
            self.traffic()
        } else {
            self.journal(required)
        }
    }
}

pub fn replay(arguments: &Arguments, log: &Log) -> Result<u8, Diagnostic> {
    let original = Original::read(&arguments.run)?;
    let (record, file, now) = (&original.record, &original.file, jiff::Zoned::now());
    let mut standard_modules = record.copies(SourceKind::Import);
    standard_modules.retain(|copy| copy.name.starts_with("std/"));
    let other = arguments
        .script
        .as_deref()
        .map(|script| Program::load_with(script, standard_modules));
    let other = other.transpose()?.map(Arc::new);
    if let Some(other) = &other {
        super::check::before_a_run(other, file)?;
        script::preview(other, file, &record.header.set)?;
    } else if let Some((path, _)) = earlier::changed_script(record) {
        tracing::warn!(
            "{} has changed, and is replayed as it was; --script replays it as it is",
            path.display()
        );
    }
    let kept = Arc::new(earlier::program(record)?);
    let program = other.clone().unwrap_or_else(|| kept.clone());
    original.traffic()?;
    let mut folder = run::create_folder(
        arguments.out.as_deref(),
        &format!("{}-replay", program.name),
        &now,
    )?;
    if other.is_none() {
        folder = earlier::enter_directory(record, &folder);
    }

    let playback = original.choose(&kept, other.as_ref())?;
    let from_journal = matches!(playback, Playback::Journal(..));
    let mut warnings = Vec::new();
    if from_journal {
        warnings.push("the recorded traffic does not match what this rimlab sends, so the run is replayed from its journalled readings".into());
    }
    if from_journal && !record.header.monitored {
        warnings.push("the run was made by a rimlab that had no monitor, so the monitor has not confirmed its readings".into());
    }
    let header = Header {
        bundled: other
            .as_ref()
            .map_or(record.header.bundled, |other| other.is_bundled()),
        replay_of: Some(arguments.run.display().to_string()),
        replayed_from_journal: from_journal,
        ..header::renewed(record.header.clone(), &program, &now)
    };
    let launch = Launch::new(
        program,
        file.clone(),
        Run::start(&folder, header)?,
        signals::catch()?,
    );
    Launch {
        operator: Some(original.operator(&playback, false)),
        playback: Some(playback),
        warnings,
        ..launch
    }
    .go(log)
}
