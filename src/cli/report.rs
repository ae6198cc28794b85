//! `rimlab report` and `rimlab verify`.

use std::path::PathBuf;

use super::terminal;
use crate::{
    diagnostic::Diagnostic,
    report::{Format, Report},
    run::{JOURNAL, Record, seal::Seal},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A run folder
    run: PathBuf,
    /// Which report to write
    #[arg(long, value_enum, default_value = "html")]
    format: Format,
}

pub fn report(arguments: &Arguments) -> Result<(), Diagnostic> {
    let (folder, record) = (&arguments.run, Record::read(&arguments.run)?);
    if !record.is_finished() {
        tracing::warn!("the run is unfinished: its journal ends before it did");
    }
    Report::rebuild(folder, &record, arguments.format).map_err(Diagnostic::new)?;
    terminal::out(&folder.join(arguments.format.file()).display().to_string());
    Ok(())
}

#[derive(clap::Args)]
pub struct VerifyArguments {
    /// A run folder
    run: PathBuf,
    /// The journal's SHA-256 as the signed report prints it
    #[arg(long, value_name = "HASH")]
    journal: Option<String>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

/// The exit status is 1 unless the run is as it was sealed.
pub fn verify(arguments: &VerifyArguments) -> Result<u8, Diagnostic> {
    let (folder, shown) = (&arguments.run, arguments.run.display());
    let (mut faults, mut others, mut journal, mut count) = (Vec::new(), Vec::new(), None, 0);
    match Seal::read(folder) {
        Ok(Some(seal)) => {
            let found = seal.verify(folder)?;
            (faults, others, count) = (found.faults(), found.other, seal.files().count());
            if arguments
                .journal
                .as_ref()
                .is_some_and(|hash| !hash.trim().eq_ignore_ascii_case(seal.journal()))
            {
                faults.push(format!(
                    "changed: {JOURNAL} is sealed with another hash than the one given"
                ));
            }
            journal = Some(seal.journal().to_owned());
        }
        Ok(None) if Record::read(folder)?.is_finished() => {
            faults.push("missing: SHA256SUMS, the seal".into())
        }
        Ok(None) => faults.push(format!(
            "not sealed: the run is unfinished, and `rimlab report {shown}` seals it as it stands"
        )),
        Err(error) => faults.push(format!("changed: SHA256SUMS: {error}")),
    }
    if arguments.json {
        terminal::json(
            &serde_json::json!({ "intact": faults.is_empty(), "faults": faults, "unsealed": others, "journal_sha256": journal }),
        )?;
    } else {
        faults.iter().for_each(|fault| terminal::out(fault));
        others
            .iter()
            .for_each(|file| terminal::out(&format!("not part of the run: {file}")));
        terminal::out(&match journal.filter(|_| faults.is_empty()) {
            Some(hash) => {
                format!(
                    "{shown} is intact: {count} files are as they were sealed.\nSHA-256 of the journal: {hash}"
                )
            }
            None => format!("{shown} is NOT as it was sealed."),
        });
    }
    Ok((!faults.is_empty()).into())
}
