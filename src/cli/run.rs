//! `rimlab run`.

use std::{path::PathBuf, sync::Arc};

use clap::CommandFactory;

use super::{
    BenchChoice, check,
    desk::Attendance,
    header::{self, Particulars},
    launch::Launch,
    list,
    logging::{self, Log},
    selection::Choice,
    settings::Settings,
    signals, terminal,
};
use crate::{
    bench::Locks,
    diagnostic::Diagnostic,
    run::{self, Header, Run},
    script::Program,
};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Arguments {
    /// A .rhai file, or the name of a bundled procedure
    #[arg(required_unless_present = "help")]
    procedure: Option<String>,
    #[command(flatten)]
    bench: BenchChoice,
    #[command(flatten)]
    settings: Settings,
    /// The run folder, which must be new or empty [default: runs/<time>-<name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    particulars: Particulars,
    /// Write report.pdf too
    #[arg(long)]
    pdf: bool,
    /// Print help; after a procedure, its parameters
    #[arg(short, long)]
    help: bool,
    #[command(flatten)]
    attendance: Attendance,
    #[command(flatten)]
    choice: Choice,
}

pub fn run(arguments: Arguments, log: &Log) -> Result<u8, Diagnostic> {
    let procedure = match (&arguments.procedure, arguments.help) {
        (Some(procedure), false) => procedure,
        (Some(procedure), true) => return list::describe(procedure, &arguments.bench).map(|()| 0),
        (None, _) => {
            let mut command = super::Arguments::command();
            command.build();
            terminal::out(
                &command
                    .find_subcommand_mut("run")
                    .map(|run| run.render_help().to_string())
                    .unwrap_or_default(),
            );
            return Ok(0);
        }
    };
    let (program, file) = (Arc::new(Program::load(procedure)?), arguments.bench.load()?);
    check::before_a_run(&program, &file)?;
    let earlier = arguments.choice.earlier_run(&program)?;
    let inherited = earlier
        .as_ref()
        .map_or(&[][..], |record| &record.header.set);
    let (set, _) = arguments.settings.checked(&program, &file, inherited)?;
    logging::quietly(|| crate::authoring::check_first_sweep(&program, &file, &set))?;
    let selection = arguments
        .choice
        .resolve(&program, &file, &set, earlier.as_ref())?;

    let now = jiff::Zoned::now();
    let warnings = file.check_calibration(now.date())?;
    let mut header = Header {
        set,
        selection,
        ..header::new(&arguments.particulars, &program, &file, &now)?
    };
    header.has_operator |= arguments.attendance.from_page;
    if arguments.attendance.step && !header.has_operator {
        return Err(Diagnostic::new(
            "--step needs an operator, and there is no terminal to ask at",
        ));
    }
    if let Some(before) = earlier.and_then(|record| record.header.serial) {
        let serial = header.serial.get_or_insert_with(|| before.clone());
        if *serial != before {
            let error = Diagnostic::new(format!(
                "--failed-in names a run of the unit {before}, not of {serial}"
            ));
            return Err(error.help("another unit needs all the tests"));
        }
    }
    let _locks = Locks::for_run(&file)?;
    let cancel = signals::catch()?;
    let run = Run::start(
        &run::create_folder(arguments.out.as_deref(), &program.name, &now)?,
        header,
    )?;
    Launch {
        warnings,
        with_pdf: arguments.pdf,
        attendance: arguments.attendance,
        ..Launch::new(program, file, run, cancel)
    }
    .go(log)
}
