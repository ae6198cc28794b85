//! `rimlab run`.

use std::{fs::File, path::PathBuf, sync::Arc};

use clap::CommandFactory;

use super::{
    BenchChoice, list,
    logging::Log,
    signals, summary,
    terminal::{self, Terminal},
};
use crate::{
    bench::{Bench, BenchFile, SafeState},
    diagnostic::Diagnostic,
    link::Traffic,
    measure::Station,
    report,
    run::{self, Header, Record, Run, RunError, Verdict},
    script::{self, Program},
};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Arguments {
    /// A .rhai file, or the name of a bundled procedure
    #[arg(required_unless_present = "help")]
    procedure: Option<String>,
    #[command(flatten)]
    bench: BenchChoice,
    /// Set a parameter, as in --set level=-10dBm
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    set: Vec<(String, String)>,
    /// The run folder, which must be new or empty [default: runs/<time>-<name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The unit under test, for the report [default: the transmitter's name in the bench file]
    #[arg(long, value_name = "NAME")]
    unit: Option<String>,
    /// The unit's serial number, for the report
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    serial: Option<String>,
    /// Who runs the test, for the report [default: the login name]
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// Print help; after a procedure, its parameters
    #[arg(short, long)]
    help: bool,
}

fn name_and_value(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

pub fn run(arguments: Arguments, log: &Log) -> Result<u8, Diagnostic> {
    let procedure = match (&arguments.procedure, arguments.help) {
        (Some(procedure), false) => procedure,
        (Some(procedure), true) => return list::describe(procedure, &arguments.bench).map(|()| 0),
        (None, _) => {
            let mut command = super::Arguments::command();
            command.build();
            terminal::out(
                &command.find_subcommand_mut("run").map(|run| run.render_help().to_string()).unwrap_or_default(),
            );
            return Ok(0);
        }
    };
    let (program, file) = (Arc::new(Program::load(procedure)?), arguments.bench.load()?);
    script::preview(&program, &file, &arguments.set)?;

    let cancel = signals::catch()?;
    let now = jiff::Zoned::now();
    let folder = run::create_folder(arguments.out.as_deref(), &program.name, &now)?;
    let run = Arc::new(Run::start(&folder, header(&arguments, &program, &file, &now))?);
    let traffic = log.attach(&run).and_then(|()| Traffic::new(File::create(folder.join("traffic.jsonl"))?));
    let traffic = traffic.map_err(|source| RunError::Write { path: folder.clone(), source })?;

    tracing::info!(
        "Running {} on \"{}\"{}",
        program.name,
        file.name(),
        if file.is_simulated() { " (SIMULATED)" } else { "" }
    );
    let station = Arc::new(Station::new(Bench::new(file, traffic, cancel), run.clone(), Arc::new(Terminal)));
    let safe = script::execute(&program, &station, &arguments.set);
    let verdict = run.inspect(|record| conclude(&folder, record));
    sound_alarm(&safe);
    Ok(verdict.exit_status())
}

fn header(arguments: &Arguments, program: &Program, file: &BenchFile, now: &jiff::Zoned) -> Header {
    let (title, description) = program.title_and_description();
    let transmitter = file.transmitter().ok();
    Header {
        format: run::FORMAT,
        rimlab: env!("CARGO_PKG_VERSION").into(),
        started: now.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string(),
        procedure: program.name.clone(),
        title,
        description,
        bench: file.name().into(),
        simulated: file.is_simulated(),
        unit: arguments.unit.clone().or_else(|| transmitter?.name.clone()),
        serial: arguments.serial.clone(),
        operator: arguments
            .operator
            .clone()
            .or_else(|| ["USER", "USERNAME"].iter().find_map(|name| std::env::var(name).ok())),
        carrier_hz: transmitter.map(|transmitter| transmitter.frequency.0),
        power_dbm: transmitter.map(|transmitter| transmitter.power.0),
        set: arguments.set.clone(),
    }
}

/// Writes the run's files and its summary. A run whose files cannot be written ends in error.
fn conclude(folder: &std::path::Path, record: &Record) -> Verdict {
    let failures = report::write_all(folder, record);
    summary::run(record).iter().for_each(|paragraph| terminal::out(&format!("\n{paragraph}")));
    record.reason.iter().for_each(|reason| terminal::err(&format!("\n{reason}")));
    for failure in &failures {
        let help = format!("the journal holds the run: `rimlab report {}` writes its files again", folder.display());
        terminal::err(&Diagnostic::new(failure).help(help).to_string());
    }
    let verdict = if failures.is_empty() { record.verdict() } else { Verdict::Error };
    let simulated = if record.header.simulated { " (SIMULATED)" } else { "" };
    let written = if failures.is_empty() { folder.join(report::HTML) } else { folder.to_owned() };
    terminal::out(&format!("\n{}{simulated}  {}", verdict.name().to_uppercase(), written.display()));
    verdict
}

fn sound_alarm(safe: &SafeState) {
    if !safe.unconfirmed.is_empty() {
        let rule = "!".repeat(72);
        let outputs = safe.unconfirmed.join("\n!!   ");
        terminal::err(&format!(
            "\n{rule}\n!! RF MAY STILL BE ON. Switch off by hand what could not be confirmed off:\n!!   {outputs}\n{rule}"
        ));
    }
}
