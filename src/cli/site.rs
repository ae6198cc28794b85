//! `rimlab site`.

use std::path::{Path, PathBuf};

use super::{header, summary, terminal};
use crate::{
    diagnostic::Diagnostic,
    formats::{self, Text, digest, site::Loaded, table_csv},
    report::{
        Format, Report,
        site::{CSV_COLUMNS, SiteReport},
    },
    run::{self, Event, Header, Item, Run, Saved, Severity, SourceKind, Table, Verdict},
};

/// Hits are printed this many at a time, so that a long list takes little memory.
const HITS_AT_A_TIME: usize = 1000;
/// A run folder keeps this many hits. `--csv` prints them all.
const MOST_KEPT_HITS: usize = 50_000;
const MOST_PRINTED_ROWS: usize = 20;

#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 0 if every receiver is clear, 1 if one is not, and 4 if one cannot be judged."
)]
pub struct Arguments {
    /// The site file, in YAML
    file: PathBuf,
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
    /// Print every hit as CSV instead of tables
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Write a run folder with the report; it must be new or empty
    #[arg(long, value_name = "DIR", visible_alias = "out")]
    report: Option<PathBuf>,
    /// Write report.pdf too [default folder: runs/<time>-site]
    #[arg(long)]
    pdf: bool,
}

fn print_json(report: &SiteReport, warnings: &[String]) -> Result<(), serde_json::Error> {
    let mut overview = report.overview_data();
    overview["warnings"] = warnings.into();
    let overview = serde_json::to_string_pretty(&overview)?;
    terminal::out(&format!(
        "{},\n  \"hits\": [",
        overview.trim_end_matches('}').trim_end()
    ));
    let mut chunks = report.study.hits.chunks(HITS_AT_A_TIME).peekable();
    while let Some(hits) = chunks.next() {
        let lines = hits
            .iter()
            .map(|hit| serde_json::to_string(&report.hit_data(hit)));
        let lines = lines.collect::<Result<Vec<_>, _>>()?.join(",\n    ");
        let comma = if chunks.peek().is_some() { "," } else { "" };
        terminal::out(&format!("    {lines}{comma}"));
    }
    terminal::out("  ]\n}");
    Ok(())
}

fn print_csv(report: &SiteReport) -> std::io::Result<()> {
    terminal::out(&CSV_COLUMNS.join(","));
    for hits in report.study.hits.chunks(HITS_AT_A_TIME) {
        let mut bytes = Vec::new();
        table_csv::write(hits.iter().map(|hit| report.csv_row(hit)), &mut bytes)?;
        terminal::out(
            &String::from_utf8_lossy(&bytes)
                .lines()
                .collect::<Vec<_>>()
                .join("\n"),
        );
    }
    Ok(())
}

fn print_tables(report: &SiteReport) {
    terminal::out(&report.findings().join("\n"));
    let tables = [report.receivers()].into_iter().chain(report.answer());
    for table in tables {
        terminal::out(&format!(
            "\n{}",
            summary::shortened(&table, MOST_PRINTED_ROWS, "in the report")
        ));
    }
    let mark = if report.site.is_simulated() {
        " (SIMULATED)"
    } else {
        ""
    };
    terminal::out(&format!(
        "\n{}{mark}",
        report.verdict().name().to_uppercase()
    ));
}

/// A run folder like any other, but with no bench and no script.
fn write_report(
    folder: &Path,
    report: &SiteReport,
    loaded: &Loaded,
    text: Text,
    with_pdf: bool,
) -> Result<(), Diagnostic> {
    let header = Header {
        procedure: "site".into(),
        title: format!("Intermodulation at a shared site: {}", report.site.name),
        description: "A prediction. Nothing was measured at the site for this report.".into(),
        simulated: report.site.is_simulated(),
        operator: header::login_name(),
        ..header::begun(Header::default(), &jiff::Zoned::now())
    };
    let hits = &report.study.hits;
    let mut warnings = loaded.warnings.clone();
    if hits.len() > MOST_KEPT_HITS {
        warnings.push(format!("data/hits.csv has the first {MOST_KEPT_HITS} of {} hits. `rimlab site --csv` prints them all", hits.len()));
    }
    let copy = "site.yaml".to_owned();
    let run = Run::start(folder, header)?;
    formats::write_bytes(&folder.join(&copy), &text.content)?;
    let mut events = vec![Event::Source {
        kind: SourceKind::Site,
        name: text.name,
        copy,
        text: text.content,
    }];
    events.extend(warnings.into_iter().map(|text| Event::Message {
        severity: Severity::Warning,
        text,
    }));
    events.push(Event::TestStarted {
        name: "Summed interference at each receiver".into(),
    });
    events.extend(report.checks().into_iter().map(Event::Check));
    events.push(Event::TestEnded {
        verdict: Verdict::Done,
    });
    let mut items = report.items();
    if !loaded.files.is_empty() {
        let row = |path: &PathBuf| {
            vec![
                path.display().to_string(),
                digest::of_file(path).unwrap_or_else(|_| "–".into()),
            ]
        };
        items.push(Item::Table(Table::new(
            "Files read",
            &["File", "SHA-256"],
            loaded.files.iter().map(row),
        )));
    }
    events.extend(items.into_iter().map(|item| Event::Show {
        item: Box::new(item),
    }));
    let rows = hits
        .iter()
        .take(MOST_KEPT_HITS)
        .map(|hit| report.csv_row(hit));
    events.push(Event::Save {
        name: "hits".into(),
        data: Saved::Table(Table::new("", &CSV_COLUMNS, rows)),
    });
    events.push(Event::Output {
        name: "site".into(),
        value: report.overview_data(),
        text: None,
        title: None,
    });
    events.push(Event::Ended {
        verdict: Verdict::Done,
        reason: None,
    });
    for event in events {
        run.log(event)?;
    }
    let mut errors = run.inspect(|record| Report::conclude(folder, record, with_pdf));
    errors
        .pop()
        .map_or(Ok(()), |error| Err(Diagnostic::new(error)))
}

pub fn site(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let text = Text::read(&arguments.file)?;
    let loaded = formats::site::parse(text.clone())?;
    let study = loaded
        .site
        .study()
        .map_err(|error| Diagnostic::new(format!("{}: {error}", text.name)))?;
    let report = SiteReport {
        site: &loaded.site,
        study: &study,
    };
    for warning in &loaded.warnings {
        tracing::warn!("{warning}");
    }
    if arguments.report.is_some() || arguments.pdf {
        let folder = run::create_folder(arguments.report.as_deref(), "site", &jiff::Zoned::now())?;
        write_report(&folder, &report, &loaded, text, arguments.pdf)?;
        tracing::info!(
            "The report is {}",
            folder.join(Format::Html.file()).display()
        );
    }
    if arguments.json {
        print_json(&report, &loaded.warnings).map_err(Diagnostic::new)?;
    } else if arguments.csv {
        print_csv(&report).map_err(Diagnostic::new)?;
    } else {
        print_tables(&report);
    }
    Ok(report.verdict().exit_status())
}
