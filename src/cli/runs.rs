//! `rimlab runs`.

use std::path::PathBuf;

use jiff::civil::Date;
use serde_json::Value;

use super::{summary, terminal};
use crate::{
    archive::{find, is_measured, summarize},
    diagnostic::Diagnostic,
    run::Table,
};

#[derive(clap::Args)]
#[command(after_help = "A text filter matches a part of the text, in any letter case.")]
pub struct Arguments {
    /// The folder to look in, and below
    #[arg(default_value = "runs")]
    folder: PathBuf,
    /// Only runs of this procedure
    #[arg(long, value_name = "TEXT")]
    procedure: Option<String>,
    /// Only runs with this verdict; may be repeated
    #[arg(long, ignore_case = true, value_parser = ["done", "pass", "inconclusive", "fail", "aborted", "error"])]
    verdict: Vec<String>,
    /// Only runs on this unit
    #[arg(long, value_name = "TEXT")]
    unit: Option<String>,
    /// Only runs with this serial number
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    serial: Option<String>,
    /// Only runs by this operator
    #[arg(long, value_name = "TEXT")]
    operator: Option<String>,
    /// Only runs on this station
    #[arg(long, value_name = "TEXT")]
    station: Option<String>,
    /// Only runs from this day on, as in 2027-03-31
    #[arg(long, value_name = "DATE")]
    since: Option<Date>,
    /// Only runs up to and including this day
    #[arg(long, value_name = "DATE")]
    until: Option<Date>,
    /// Leave out simulated and replayed runs
    #[arg(long)]
    measured: bool,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

fn text(run: &Value, key: &str) -> String {
    run[key].as_str().unwrap_or_default().to_owned()
}

impl Arguments {
    fn takes(&self, run: &Value) -> bool {
        let filters = [
            ("procedure", &self.procedure),
            ("unit", &self.unit),
            ("serial", &self.serial),
            ("operator", &self.operator),
            ("station", &self.station),
        ];
        let day = text(run, "started")
            .get(..10)
            .and_then(|day| day.parse::<Date>().ok());
        filters.iter().all(|(key, wanted)| {
            wanted.as_ref().is_none_or(|wanted| {
                text(run, key)
                    .to_lowercase()
                    .contains(&wanted.to_lowercase())
            })
        }) && (self.verdict.is_empty()
            || self
                .verdict
                .iter()
                .any(|verdict| verdict.eq_ignore_ascii_case(&text(run, "verdict"))))
            && self.since.is_none_or(|since| day >= Some(since))
            && self.until.is_none_or(|until| day <= Some(until))
            && (!self.measured || is_measured(run))
    }
}

pub fn runs(arguments: &Arguments) -> Result<(), Diagnostic> {
    let read = |folder: &PathBuf| {
        summarize(folder)
            .inspect_err(|error| tracing::warn!("{}", error.message))
            .ok()
    };
    let mut runs: Vec<Value> = find(&arguments.folder)?
        .iter()
        .filter_map(read)
        .filter(|run| arguments.takes(run))
        .collect();
    runs.sort_by_key(|run| text(run, "started").parse::<jiff::Timestamp>().ok());
    if arguments.json {
        return terminal::json(&runs);
    }
    let rows = runs.iter().map(|run| {
        let marks = [
            (run["simulated"] == true, " (SIMULATED)"),
            (run["replay"] == true, " (REPLAY)"),
            (run["partial"] == true, " (PARTIAL)"),
            (run["finished"] == false, " (unfinished)"),
        ];
        let verdict = text(run, "verdict").to_uppercase()
            + marks
                .map(|(holds, mark)| if holds { mark } else { "" })
                .concat()
                .as_str();
        let started = text(run, "started")
            .replacen('T', " ", 1)
            .chars()
            .take(16)
            .collect();
        let rest = ["procedure", "serial", "operator", "upload", "folder"]
            .map(|key| text(run, key).replace('\n', " "));
        [started, verdict].into_iter().chain(rest).collect()
    });
    let table = Table::new(
        "",
        &[
            "Started",
            "Verdict",
            "Procedure",
            "Serial number",
            "Operator",
            "Upload",
            "Folder",
        ],
        rows,
    );
    terminal::out(&if runs.is_empty() {
        format!("No such run is in {}.", arguments.folder.display())
    } else {
        summary::table(&table)
    });
    Ok(())
}
