//! `rimlab runs`.

use std::path::PathBuf;

use super::{summary, terminal};
use crate::{
    archive::{self, Filter, Summary, upload::Uploads},
    diagnostic::Diagnostic,
    run::Table,
};

#[derive(clap::Args)]
#[command(after_help = "A text filter matches a part of the text, in any letter case.")]
pub struct Arguments {
    /// The folder to look in, and below
    #[arg(default_value = "runs")]
    folder: PathBuf,
    #[command(flatten)]
    filter: Filter,
    /// Only runs with this verdict; may be repeated
    #[arg(long, ignore_case = true, value_parser = ["done", "pass", "inconclusive", "fail", "aborted", "error", "running"])]
    verdict: Vec<String>,
    /// Leave out simulated and replayed runs
    #[arg(long)]
    measured: bool,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

impl Arguments {
    fn takes(&self, run: &Summary) -> bool {
        let has_verdict = self
            .verdict
            .iter()
            .any(|verdict| verdict.eq_ignore_ascii_case(run.state()));
        self.filter.takes(run)
            && (self.verdict.is_empty() || has_verdict)
            && (!self.measured || run.is_measured())
    }
}

fn row(run: &Summary) -> Vec<String> {
    let marks: String = run
        .marks()
        .iter()
        .map(|mark| format!(" ({mark})"))
        .collect();
    let cells = [
        run.started.replacen('T', " ", 1).chars().take(16).collect(),
        format!("{}{marks}", run.state().to_uppercase()),
        run.procedure.clone(),
        run.serial.clone().unwrap_or_default(),
        run.operator.clone().unwrap_or_default(),
        Uploads::read(&run.folder)
            .state()
            .map(String::from)
            .unwrap_or_default(),
        run.folder.display().to_string(),
    ];
    cells.map(|cell| cell.replace('\n', " ")).into()
}

pub fn runs(arguments: &Arguments) -> Result<(), Diagnostic> {
    let mut runs = archive::read_all(&arguments.folder)?;
    runs.retain(|run| arguments.takes(run));
    if arguments.json {
        let entry = |run: &Summary| {
            let mut json = run.json();
            json["upload"] = Uploads::read(&run.folder).state().into();
            json
        };
        return terminal::json(&runs.iter().map(entry).collect::<Vec<_>>());
    }
    let columns = [
        "Started",
        "Verdict",
        "Procedure",
        "Serial number",
        "Operator",
        "Upload",
        "Folder",
    ];
    terminal::out(&if runs.is_empty() {
        format!("No such run is in {}.", arguments.folder.display())
    } else {
        summary::table(&Table::new("", &columns, runs.iter().map(row)))
    });
    Ok(())
}
