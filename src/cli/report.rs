//! `rimlab report`.

use std::path::PathBuf;

use super::terminal;
use crate::{diagnostic::Diagnostic, report, run::Record};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Html,
    Junit,
}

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
    report::write_missing(folder, &record).map_err(Diagnostic::new)?;
    let written = match arguments.format {
        Format::Html => report::write_html(folder, &record).map(|()| report::HTML),
        Format::Junit => report::write_junit(folder, &record).map(|()| report::JUNIT),
    };
    terminal::out(&folder.join(written.map_err(Diagnostic::new)?).display().to_string());
    Ok(())
}
