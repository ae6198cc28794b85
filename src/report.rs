//! Everything that is made from a run's journal: result, reports, data and plots.

mod captions;
pub mod columns;
mod contents;
mod data_files;
mod figures;
pub mod findings;
pub mod html;
mod junit;
pub mod overview;
mod pdf;
mod result;
mod setup;
pub mod site;
pub mod tables;
mod uncertainty;

use std::{collections::HashSet, fs::File, io, path::Path};

pub use figures::draw;
use parking_lot::Mutex;
pub use pdf::check_logo;
use rayon::prelude::*;
pub use result::{FILE as RESULT, summary};

use crate::{
    formats::{self, FormatError, digest},
    plot::PlotError,
    run::{JOURNAL, Record, file_name, seal::Seal},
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

pub type Result<T = ()> = std::result::Result<T, ReportError>;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Html,
    Pdf,
    Junit,
    /// The checks, one a row
    Csv,
}

impl Format {
    pub fn file(self) -> &'static str {
        match self {
            Self::Html => "report.html",
            Self::Pdf => "report.pdf",
            Self::Junit => "junit.xml",
            Self::Csv => "checks.csv",
        }
    }
}

/// A run's record, on its way into the files of its folder.
pub struct Report<'a> {
    folder: &'a Path,
    record: &'a Record,
    journal_sha256: String,
    /// The journal is not the one that was sealed.
    is_altered: bool,
    written: Mutex<Vec<String>>,
}

impl<'a> Report<'a> {
    fn new(folder: &'a Path, record: &'a Record) -> Result<Self> {
        let journal_sha256 = digest::of_file(&folder.join(JOURNAL))?;
        Ok(Self {
            folder,
            record,
            journal_sha256,
            is_altered: false,
            written: Mutex::default(),
        })
    }

    /// At the end of a run: writes every file, starting with the result, and seals the
    /// folder. Returns what could not be written.
    pub fn conclude(folder: &'a Path, record: &'a Record, with_pdf: bool) -> Vec<ReportError> {
        let report = match Self::new(folder, record) {
            Ok(report) => report,
            Err(error) => return vec![error],
        };
        let write = |format: Format| {
            if format != Format::Pdf || with_pdf {
                report.write(format)
            } else {
                Ok(())
            }
        };
        let (first, (data, reports)): ([Result; 2], (Result, Vec<Result>)) = rayon::join(
            || [report.write_result(), write(Format::Junit)],
            || {
                rayon::join(
                    || report.write_data(),
                    || {
                        [Format::Html, Format::Csv, Format::Pdf]
                            .into_par_iter()
                            .map(write)
                            .collect()
                    },
                )
            },
        );
        let outcomes = first
            .into_iter()
            .chain([data])
            .chain(reports)
            .chain([Seal::create(folder).map_err(Into::into)]);
        outcomes.filter_map(Result::err).collect()
    }

    /// Writes one report again, and whatever a run that was killed did not get to write. The seal
    /// takes the new files only if the journal is still the sealed one.
    pub fn rebuild(folder: &'a Path, record: &'a Record, format: Format) -> Result {
        let mut report = Self::new(folder, record)?;
        let seal = Seal::read(folder).inspect_err(|error| tracing::warn!("{error}"));
        report.is_altered = seal.as_ref().map_or(true, |seal| {
            seal.as_ref()
                .is_some_and(|seal| seal.journal() != report.journal_sha256)
        });
        if report.is_altered {
            tracing::warn!(
                "the journal is not the one that the run sealed, and the report says so"
            );
        }
        let is_whole = record.is_finished()
            && [RESULT, Format::Html.file()]
                .iter()
                .all(|file| folder.join(file).exists());
        if !is_whole {
            report.write_result().and_then(|()| report.write_data())?;
        }
        report.write(format)?;
        match seal {
            Ok(Some(seal)) if !report.is_altered => {
                Ok(seal.renew(folder, report.written.into_inner())?)
            }
            Ok(None) if !is_whole && !crate::run::is_running(folder) => Ok(Seal::create(folder)?),
            _ => Ok(()),
        }
    }

    fn put(
        &self,
        name: &str,
        fill: impl FnOnce(&mut io::BufWriter<File>) -> io::Result<()>,
    ) -> Result {
        formats::write_file(&self.folder.join(name), fill)?;
        self.written.lock().push(name.to_owned());
        Ok(())
    }

    fn put_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result {
        self.put(name, |file| io::Write::write_all(file, bytes.as_ref()))
    }

    fn write(&self, format: Format) -> Result {
        match format {
            Format::Junit => self.put_bytes(format.file(), junit::render(self.record)?),
            Format::Csv => self.put(format.file(), |file| {
                result::write_checks(self.record, file)
            }),
            Format::Pdf => self.put_bytes(
                format.file(),
                pdf::render(self, &figures::render(self.record)?)?,
            ),
            Format::Html => {
                let figures = figures::render(self.record)?;
                self.put_bytes(format.file(), html::render(self, &figures)?)?;
                let mut names = Names::default();
                figures.iter().flatten().try_for_each(|figure| {
                    let stem = names.take(&figure.title);
                    self.put_bytes(&format!("plots/{stem}.svg"), &figure.picture.svg)?;
                    self.put_bytes(&format!("plots/{stem}.png"), &figure.picture.png)
                })
            }
        }
    }
}

#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn take(&mut self, text: &str) -> String {
        let name = file_name(text, |name| self.0.contains(name));
        self.0.insert(name.clone());
        name
    }
}
