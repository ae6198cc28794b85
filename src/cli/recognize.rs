//! `rimlab recognize`.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::json;

use super::{header, hints, summary, terminal};
use crate::{
    analysis::{self, Options},
    data::{Diagram, Recognition, ends, is_far_under},
    diagnostic::Diagnostic,
    formats::{self, digest},
    report::{Format, Report},
    run::{self, DiagramHead, Event, Figure, Header, Item, Run, Severity, Table, Verdict},
    units::{Frequency, Level, Unit, list},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// Diagrams: a matrix or a long table as CSV, a .npz, or a folder with a trace for each f1
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The nominal carrier: a hint, which the lines refine
    #[arg(long, value_name = "F")]
    carrier: Option<Frequency>,
    /// The resolution bandwidth, for a file that does not say [default: from the interferer's line]
    #[arg(long, value_name = "F")]
    rbw: Option<Frequency>,
    /// The traces are mean powers, as from an RMS detector [default: averaged in decibels]
    #[arg(long)]
    rms: bool,
    /// A spur that is out of view; may be repeated
    #[arg(long, value_name = "F")]
    spur: Vec<Frequency>,
    /// The analyzer's frequency f_r in a two-tone diagram
    #[arg(long, value_name = "F")]
    tuned: Option<Frequency>,
    /// The highest order to try
    #[arg(long, value_name = "N", default_value_t = Options::default().max_order)]
    max_order: u32,
    /// The accepted chance that noise alone gives the diagram a line
    #[arg(long, value_name = "P", default_value_t = Options::default().false_alarm)]
    false_alarm: f64,
    /// List lines under this level last, and mark them in the JSON
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    threshold: Option<Level>,
    /// Name only the line through two points; give it twice, as in --marker 1950MHz,2050MHz
    #[arg(long, value_name = "F1,FR", value_parser = marker)]
    marker: Vec<[f64; 2]>,
    /// Write a run folder with the report of all the diagrams; it must be new or empty
    #[arg(long, value_name = "DIR", visible_alias = "out")]
    report: Option<PathBuf>,
    /// Print JSON instead of a table: for several files, an array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    hints: hints::Corrections,
}

#[derive(Debug, thiserror::Error)]
enum MarkerError {
    #[error(transparent)]
    List(#[from] list::ListError),
    #[error("write two frequencies with a comma between them")]
    NotTwo,
}

fn marker(text: &str) -> Result<[f64; 2], MarkerError> {
    let frequencies = list::parse_list(text, Unit::Hz)?;
    frequencies.try_into().map_err(|_| MarkerError::NotTwo)
}

struct Recognized {
    found: Recognition,
    assumed: Vec<String>,
    /// Kept only for a report.
    diagram: Option<Diagram>,
}

fn recognize_file(path: &Path, arguments: &Arguments) -> Result<Recognized, Diagnostic> {
    let refuse =
        |problem: &dyn std::fmt::Display| Diagnostic::new(format!("{}: {problem}", path.display()));
    let (mut diagram, assumed) = formats::read_diagram(path, &arguments.hints.hints())?;
    if let Some(rbw) = arguments.rbw {
        let [low, high] = ends(diagram.columns());
        if !((high - low) / 1e6..=high - low).contains(&rbw.0) {
            return Err(refuse(&format!(
                "--rbw is {rbw}, which does not suit a span of {}",
                Frequency(high - low)
            ))
            .help("give it with its unit"));
        }
        diagram.conditions.rbw_hz = Some(rbw.0);
    }
    if arguments.rms {
        diagram.conditions.average_type = crate::data::AverageType::Power;
    }
    if arguments.tuned.is_some() && !diagram.conditions.two_tone && arguments.files.len() == 1 {
        return Err(refuse(
            &"--tuned is for two-tone diagrams, and this one's columns are f_r, not f2",
        ));
    }
    let highest_hz = ends(diagram.f1())[1].min(ends(diagram.columns())[1]);
    let given = [
        ("--carrier", arguments.carrier),
        ("--tuned", arguments.tuned),
    ]
    .into_iter()
    .filter_map(|(flag, given)| Some((flag, given?.0)));
    let spurs = arguments.spur.iter().map(|spur| ("--spur", spur.0));
    let markers = arguments
        .marker
        .iter()
        .flatten()
        .map(|&hz| ("--marker", hz));
    // A mixer's output may really lie that far under its inputs.
    let is_plain = |flag: &str, hz: f64| flag == "--tuned" && hz >= crate::units::LOWEST_RADIO_HZ;
    if let Some((flag, hz)) = given
        .chain(spurs)
        .chain(markers)
        .find(|&(flag, hz)| is_far_under(hz, highest_hz) && !is_plain(flag, hz))
    {
        let problem = format!(
            "{flag} is {}, which is far under the diagram's {}",
            Frequency(hz),
            Frequency(highest_hz)
        );
        return Err(refuse(&problem).help(format!(
            "a bare number is in hertz: add the unit, as in `{hz}MHz`"
        )));
    }
    let options = Options {
        carrier: arguments.carrier.map(|frequency| frequency.0.into()),
        spurs: arguments
            .spur
            .iter()
            .map(|frequency| frequency.0.into())
            .collect(),
        bandwidth_hz: None,
        tuned_hz: arguments.tuned.map(|frequency| frequency.0),
        max_order: arguments.max_order,
        false_alarm: arguments.false_alarm,
        threshold_dbm: arguments.threshold.map(|level| level.0),
    };
    let found = match arguments.marker[..] {
        [a, b] => analysis::name_line(&diagram, [a, b], &options),
        _ => analysis::recognize(&diagram, &options),
    };
    let found = found.map_err(|error| refuse(&error))?;
    Ok(Recognized {
        found,
        assumed,
        diagram: arguments.report.is_some().then_some(diagram),
    })
}

/// A run folder like any other, but with no bench and no script.
fn write_report(
    folder: &Path,
    outcomes: &[(&PathBuf, Result<Recognized, Diagnostic>)],
) -> Result<(), Diagnostic> {
    let header = Header {
        procedure: "recognize".into(),
        title: "Recognition of saved diagrams".into(),
        description: "Nothing was measured for this report. Its levels are those of the files."
            .into(),
        operator: header::login_name(),
        ..header::begun(Header::default(), &jiff::Zoned::now())
    };
    let run = Run::start(folder, header)?;
    let show = |item: Item| {
        run.log(Event::Show {
            item: Box::new(item),
        })
    };
    let (mut diagrams, mut files) = (0.., Vec::new());
    for (path, outcome) in outcomes {
        let name = path.display().to_string();
        let warn = |text: &str| {
            run.log(Event::Message {
                severity: Severity::Warning,
                text: text.to_owned(),
            })
        };
        let Recognized {
            found,
            assumed,
            diagram,
        } = match outcome {
            Ok(recognized) => recognized,
            Err(error) => {
                warn(&format!("{name} is left out: {}", error.message))?;
                continue;
            }
        };
        assumed
            .iter()
            .try_for_each(|assumption| warn(&format!("{name}: {assumption}")))?;
        for (diagram, id) in diagram.iter().zip(&mut diagrams) {
            run.log(Event::Diagram(DiagramHead::of(diagram)))?;
            Event::rows(id, diagram).try_for_each(|row| run.log(row))?;
            let (threshold_dbm, recognition) = (found.threshold_dbm, Some(found.clone()));
            show(Item::Map(Figure {
                title: name.clone(),
                diagram: id,
                threshold_dbm,
                recognition,
            }))?;
        }
        let output = if outcomes.len() == 1 {
            "recognition".into()
        } else {
            name.clone()
        };
        run.log(Event::Output {
            name: output,
            value: json!(found),
            text: None,
            title: None,
        })?;
        files.push(vec![
            name,
            digest::of_file(path).unwrap_or_else(|_| "–".into()),
        ]);
    }
    show(Item::Table(Table::new(
        "Files read",
        &["File", "SHA-256"],
        files,
    )))?;
    run.log(Event::Ended {
        verdict: Verdict::Done,
        reason: None,
    })?;
    run.inspect(|record| Report::conclude(folder, record, false))
        .pop()
        .map_or(Ok(()), |error| Err(Diagnostic::new(error)))
}

/// A file that cannot be read does not stop the others, but sets the exit status.
pub fn recognize(arguments: &Arguments) -> Result<u8, Diagnostic> {
    if ![0, 2].contains(&arguments.marker.len()) {
        return Err(Diagnostic::new("a line needs --marker exactly twice"));
    }
    // Within the pool even a single file's steps are shared out without waking a thread for each.
    let outcomes: Vec<_> = rayon::scope(|_| {
        arguments
            .files
            .par_iter()
            .map(|path| (path, recognize_file(path, arguments)))
            .collect()
    });
    let (mut entries, mut texts) = (Vec::new(), Vec::new());
    for (path, outcome) in &outcomes {
        let name = path.display().to_string();
        match outcome {
            Ok(Recognized { found, assumed, .. }) => {
                assumed
                    .iter()
                    .for_each(|assumption| tracing::warn!("{name}: {assumption}"));
                let (mut entry, text) = (json!(found), summary::recognition(found, false));
                entry["file"] = name.as_str().into();
                entries.push(entry);
                texts.push(if outcomes.len() == 1 {
                    text
                } else {
                    format!("{name}: {text}")
                });
            }
            Err(error) => {
                terminal::err(&error.to_string());
                entries.push(json!({ "file": name, "error": error.message }));
            }
        }
    }
    match &outcomes[..] {
        [(_, Ok(only))] if arguments.json => terminal::json(&only.found)?,
        [_, _, ..] if arguments.json => terminal::json(&entries)?,
        _ if texts.is_empty() => {}
        _ => terminal::out(&texts.join("\n\n")),
    }
    if let Some(folder) = arguments.report.as_deref().filter(|_| !texts.is_empty()) {
        write_report(
            &run::create_folder(Some(folder), "recognize", &jiff::Zoned::now())?,
            &outcomes,
        )?;
        tracing::info!(
            "The report is {}",
            folder.join(Format::Html.file()).display()
        );
    }
    Ok(if texts.len() == outcomes.len() {
        0
    } else {
        super::REFUSED
    })
}
