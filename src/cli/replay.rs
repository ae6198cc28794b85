//! `rimlab replay`.

use std::{
    fs::File,
    io::BufReader,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use super::{
    earlier, header,
    launch::{Launch, TRAFFIC},
    logging::Log,
    signals,
    terminal::Terminal,
};
use crate::{
    diagnostic::Diagnostic,
    link::{Cancel, Replay},
    measure::{Operator, Progress},
    run::{self, Header, Record, Run},
    script::{self, Program},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A run folder
    run: PathBuf,
    /// Another script, to run on the same traffic [default: the script as the run has kept it]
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
}

impl Operator for Recorded {
    fn is_present(&self) -> bool {
        self.was_present
    }

    fn tell(&self, _: &str) {}

    fn ask(&self, _: &str, _: &Cancel) -> Option<String> {
        self.answers.lock().ok()?.next()
    }

    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress> {
        Terminal.progress(title, steps)
    }

    fn print(&self, text: &str) {
        Terminal.print(text);
    }
}

pub fn replay(arguments: &Arguments, log: &Log) -> Result<u8, Diagnostic> {
    let (record, path) = (Record::read(&arguments.run)?, arguments.run.join(TRAFFIC));
    if !record.breaks.is_empty() {
        let in_parts = Diagnostic::new(format!(
            "{} was resumed, so its traffic is not that of one pass of the script",
            arguments.run.display()
        ));
        return Err(in_parts.help("only a run without a break can be replayed"));
    }
    let replay = File::open(&path).and_then(|file| Replay::read(BufReader::new(file)));
    let replay = replay
        .map_err(|error| Diagnostic::new(format!("cannot read {}: {error}", path.display())))?;
    let (file, now) = (earlier::bench(&record)?, jiff::Zoned::now());
    let program = Arc::new(
        arguments
            .script
            .as_deref()
            .map_or_else(|| earlier::program(&record), Program::load)?,
    );
    if arguments.script.is_some() {
        super::check::before_a_run(&program, &file)?;
        script::preview(&program, &file, &record.header.set)?;
    }
    if let Some((path, _)) = earlier::changed_script(&record).filter(|_| arguments.script.is_none())
    {
        tracing::warn!(
            "{} has changed, and is replayed as it was; --script replays it as it is",
            path.display()
        );
    }
    let mut folder = run::create_folder(
        arguments.out.as_deref(),
        &format!("{}-replay", program.name),
        &now,
    )?;
    if arguments.script.is_none() {
        folder = earlier::enter_directory(&record, &folder);
    }
    let operator = Arc::new(Recorded {
        was_present: record.header.has_operator,
        answers: Mutex::new(record.answers.into_iter()),
    });
    let bundled = arguments
        .script
        .as_ref()
        .map_or(record.header.bundled, |_| program.is_bundled());
    let replay_of = Some(arguments.run.display().to_string());
    let run = Run::start(
        &folder,
        Header {
            bundled,
            replay_of,
            ..header::renewed(record.header, &program, &now)
        },
    )?;
    Launch {
        operator,
        replay: Some(replay),
        ..Launch::new(program, file, run, signals::catch()?)
    }
    .go(log)
}
