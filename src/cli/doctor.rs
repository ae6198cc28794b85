//! `rimlab doctor`.

use std::path::PathBuf;

use super::{BenchChoice, exercise, signals, terminal};
use crate::{
    bench::{Bench, Examination, Locks},
    diagnostic::Diagnostic,
    link::Traffic,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    bench: BenchChoice,
    /// Try every command of each driver, with the transmitter off and generators at -20 dBm or less
    #[arg(long)]
    exercise: bool,
    /// Where the exercise saves its transcripts
    #[arg(
        long,
        value_name = "DIR",
        default_value = "transcripts",
        requires = "exercise"
    )]
    out: PathBuf,
    /// Exercise a driver on a saved transcript, with no instrument
    #[arg(long, value_name = "FILE", conflicts_with = "exercise")]
    transcript: Option<PathBuf>,
}

fn conclude(ailing: &[String], all_well: &str, trouble: &str) -> u8 {
    if ailing.is_empty() {
        terminal::out(&format!("\n{all_well}"));
    } else {
        terminal::out(&format!("\n{trouble}: see {}.", ailing.join(", ")));
    }
    (!ailing.is_empty()).into()
}

/// The exit status is 1 if any instrument has a problem.
pub fn doctor(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let file = arguments.bench.load()?;
    if let Some(path) = &arguments.transcript {
        let broken = exercise::replay(path, &file.family_files)?;
        return Ok(conclude(
            &broken,
            "The driver keeps to the transcript.",
            "The driver departs from the transcript",
        ));
    }
    let _locks = Locks::for_run(&file)?;
    let cancel = signals::catch()?;
    terminal::out(&format!(
        "{}{}",
        file.name(),
        if file.is_simulated() {
            " (SIMULATED)"
        } else {
            ""
        }
    ));
    if arguments.exercise {
        let ailing = exercise::exercise(file, &arguments.out, cancel)?;
        return Ok(conclude(
            &ailing,
            "Every driver works on its instrument.",
            "A driver does not work on its instrument",
        ));
    }
    let bench = Bench::new(file, Traffic::default(), cancel);
    bench.lock_out();
    let (generators, others): (Vec<_>, Vec<_>) = bench
        .file
        .entries()
        .partition(|(_, entry)| entry.is_generator());
    let mut ailing = Vec::new();
    for (role, _) in generators.into_iter().chain(others) {
        let Examination { facts, problems } = bench.examine(role);
        terminal::out(&format!(
            "\n{role}: {}",
            if problems.is_empty() { "ok" } else { "PROBLEM" }
        ));
        facts
            .iter()
            .for_each(|(heading, fact)| terminal::out(&format!("  {heading:<15} {fact}")));
        problems.iter().for_each(|problem| {
            terminal::out(&format!(
                "  {}",
                problem.to_string().trim_end().replace('\n', "\n  ")
            ))
        });
        ailing.extend((!problems.is_empty()).then(|| role.to_owned()));
    }
    bench.warn_of_unused_families();
    Ok(conclude(
        &ailing,
        "The bench agrees with its file.",
        "The bench is not ready",
    ))
}
