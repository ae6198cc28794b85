//! `rimlab doctor`.

use super::{BenchChoice, signals, terminal};
use crate::{
    bench::{Bench, Examination, Locks},
    diagnostic::Diagnostic,
    link::Traffic,
};

/// The exit status is 1 if any instrument has a problem.
pub fn doctor(choice: &BenchChoice) -> Result<u8, Diagnostic> {
    let file = choice.load()?;
    let _locks = Locks::for_run(&file)?;
    let bench = Bench::new(file, Traffic::default(), signals::catch()?);
    bench.lock_out();
    terminal::out(&format!(
        "{}{}",
        bench.file.name(),
        if bench.file.is_simulated() {
            " (SIMULATED)"
        } else {
            ""
        }
    ));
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
        ailing.extend((!problems.is_empty()).then_some(role));
    }
    terminal::out(&match ailing.as_slice() {
        [] => "\nThe bench agrees with its file.".to_owned(),
        roles => format!("\nThe bench is not ready: see {}.", roles.join(", ")),
    });
    Ok((!ailing.is_empty()).into())
}
