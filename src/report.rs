//! Everything in a run folder that is made from the journal: result, reports, data and plots.

mod figures;
mod html;
mod junit;
mod result;
pub mod tables;

use std::{io, path::Path};

use crate::{
    data::Diagram,
    formats::{self, FormatError, diagram_csv, npz, table_csv},
    plot::PlotError,
    run::{Item, Record, Saved, Table, file_name},
};

#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    #[error(transparent)]
    File(#[from] FormatError),
    #[error(transparent)]
    Plot(#[from] PlotError),
    #[error("cannot make {0}: {1}")]
    Render(&'static str, String),
}

type Result<T = ()> = std::result::Result<T, ReportError>;

pub const HTML: &str = "report.html";
pub const JUNIT: &str = "junit.xml";

/// Writes every file, the smallest and most needed first, and returns what could not be written.
pub fn write_all(folder: &Path, record: &Record) -> Vec<ReportError> {
    let outcomes = [
        result::write(folder, record),
        write_junit(folder, record),
        write_data(folder, record),
        write_html(folder, record),
    ];
    outcomes.into_iter().filter_map(Result::err).collect()
}

/// The files that a run that was killed did not get to write. Those that exist are left alone.
pub fn write_missing(folder: &Path, record: &Record) -> Result {
    if folder.join(result::FILE).exists() && record.is_finished() && folder.join(HTML).exists() {
        return Ok(());
    }
    result::write(folder, record).and_then(|()| write_data(folder, record))
}

pub fn write_junit(folder: &Path, record: &Record) -> Result {
    Ok(formats::write_bytes(&folder.join(JUNIT), junit::render(record)?)?)
}

/// The report, and its plots as files of their own.
pub fn write_html(folder: &Path, record: &Record) -> Result {
    let figures = figures::render(record)?;
    formats::write_bytes(&folder.join(HTML), html::render(record, &figures)?)?;
    let mut names = Names::default();
    for figure in figures.iter().flatten() {
        let stem = folder.join("plots").join(names.take(&figure.title));
        formats::write_bytes(&stem.with_extension("svg"), &figure.picture.svg)?;
        formats::write_bytes(&stem.with_extension("png"), &figure.picture.png)?;
    }
    Ok(())
}

#[derive(Default)]
struct Names(std::collections::HashSet<String>);

impl Names {
    fn take(&mut self, text: &str) -> String {
        let name = file_name(text, |name| self.0.contains(name));
        self.0.insert(name.clone());
        name
    }
}

fn write_data(folder: &Path, record: &Record) -> Result {
    let mut names = Names::default();
    let mut stem = |name: &str| folder.join("data").join(names.take(name));
    let diagram = |stem: &Path, diagram: &Diagram| {
        formats::write_file(&stem.with_extension("csv"), |file| diagram_csv::write(diagram, file))?;
        formats::write_file(&stem.with_extension("npz"), |file| npz::write_diagram(diagram, file))
    };
    let table = |stem: &Path, table: &Table| {
        let rows = [&table.columns].into_iter().chain(&table.rows).cloned();
        formats::write_file(&stem.with_extension("csv"), |file| table_csv::write(rows, file))
    };
    // What the script saved goes first, so that it gets the names that it asked for.
    for (name, data) in &record.saved {
        let stem = stem(name);
        match data {
            Saved::Diagram(id) => {
                record.diagrams.get(*id).and_then(|rows| rows.diagram().ok()).map_or(Ok(()), |d| diagram(&stem, &d))?
            }
            Saved::Trace(trace) => {
                formats::write_file(&stem.with_extension("csv"), |file| table_csv::write_trace(trace, file))?;
                formats::write_file(&stem.with_extension("npz"), |file| npz::write_trace(trace, file))?;
            }
            Saved::Table(saved) => table(&stem, saved)?,
            Saved::Json(value) => {
                formats::write_file(&stem.with_extension("json"), |file| {
                    serde_json::to_writer_pretty(file, value).map_err(io::Error::from)
                })?;
            }
        }
    }
    for rows in &record.diagrams {
        if let (Some(name), Ok(measured)) = (&rows.head.name, rows.diagram()) {
            diagram(&stem(name), &measured)?;
        }
    }
    for item in &record.items {
        match item {
            Item::Lines { title, recognition } => {
                table(&stem(&format!("{title} lines")), &tables::lines_as_data(recognition))?
            }
            Item::Map(figure) => {
                figure.recognition.iter().try_for_each(|found| {
                    table(&stem(&format!("{} lines", figure.title)), &tables::lines_as_data(found))
                })?;
            }
            _ => {}
        }
    }
    Ok(())
}
