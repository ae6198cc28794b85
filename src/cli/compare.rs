//! `rimlab compare`.

use std::path::PathBuf;

use super::{summary, terminal};
use crate::{
    archive::compare::{self, Comparison},
    diagnostic::Diagnostic,
    run::{self, Record},
    units::Ratio,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// The earlier run's folder
    before: PathBuf,
    /// The later run's folder
    after: PathBuf,
    /// How far a product's level may move and still be the same
    #[arg(long, value_name = "RATIO", default_value = "1dB")]
    tolerance: Ratio,
    /// The folder for the page and the difference diagram, new or empty [default: runs/<time>-comparison]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
}

pub fn compare(arguments: &Arguments) -> Result<(), Diagnostic> {
    let records = [
        Record::read(&arguments.before)?,
        Record::read(&arguments.after)?,
    ];
    let recognitions = records.each_ref().map(Record::recognitions);
    let comparison = Comparison::new(
        records.each_ref(),
        &recognitions,
        arguments.tolerance.0.abs(),
    );
    let folder = run::create_folder(arguments.out.as_deref(), "comparison", &jiff::Zoned::now())?;
    comparison.write(&folder).map_err(Diagnostic::new)?;
    let page = folder.join(compare::FILE).display().to_string();
    if arguments.json {
        let mut json = comparison.json();
        json["page"] = page.into();
        return terminal::json(&json);
    }
    let tables = comparison.tables().into_iter().map(|table| {
        if table.rows.is_empty() {
            table.title
        } else {
            summary::table(&table)
        }
    });
    let notes = (!comparison.notes.is_empty()).then(|| comparison.notes.join("\n"));
    terminal::out(
        &tables
            .chain(notes)
            .chain([page])
            .collect::<Vec<_>>()
            .join("\n\n"),
    );
    Ok(())
}
