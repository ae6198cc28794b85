//! `rimlab run`.

use std::{path::PathBuf, sync::Arc};

use clap::CommandFactory;

use super::{
    BenchChoice,
    launch::Launch,
    list,
    logging::Log,
    signals,
    terminal::{self, Terminal},
};
use crate::{
    bench::{BenchFile, Locks},
    diagnostic::Diagnostic,
    measure::Operator,
    run::{self, Header, Run},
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

    let _locks = Locks::for_run(&file)?;
    let cancel = signals::catch()?;
    let now = jiff::Zoned::now();
    let folder = run::create_folder(arguments.out.as_deref(), &program.name, &now)?;
    let run = Run::start(&folder, header(&arguments, &program, &file, &now))?;
    Launch { program, file, run, cancel, operator: Arc::new(Terminal), replay: None }.go(log)
}

pub fn timestamp(time: &jiff::Zoned) -> String {
    time.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
}

pub fn login_name() -> Option<String> {
    ["USER", "USERNAME"].iter().find_map(|name| std::env::var(name).ok())
}

fn header(arguments: &Arguments, program: &Program, file: &BenchFile, now: &jiff::Zoned) -> Header {
    let (title, description) = program.title_and_description();
    let transmitter = file.transmitter().ok();
    Header {
        format: run::FORMAT,
        rimlab: env!("CARGO_PKG_VERSION").into(),
        started: timestamp(now),
        procedure: program.name.clone(),
        title,
        description,
        bench: file.name().into(),
        simulated: file.is_simulated(),
        unit: arguments.unit.clone().or_else(|| transmitter?.name.clone()),
        serial: arguments.serial.clone(),
        operator: arguments.operator.clone().or_else(login_name),
        carrier_hz: transmitter.map(|transmitter| transmitter.frequency.0),
        power_dbm: transmitter.map(|transmitter| transmitter.power.0),
        set: arguments.set.clone(),
        directory: std::env::current_dir().ok().map(|directory| directory.display().to_string()),
        bundled: program.is_bundled(),
        has_operator: Terminal.is_present(),
        replay_of: None,
    }
}
