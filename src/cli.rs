//! The command line.

mod check;
mod compare;
mod desk;
mod doc;
mod doctor;
mod earlier;
mod exercise;
mod fit;
mod guardian;
mod header;
mod hints;
mod inspect;
mod launch;
mod libraries;
mod list;
mod logging;
mod new;
mod output;
mod predict;
mod progress;
mod recognize;
mod repl;
mod replay;
mod report;
mod resume;
mod run;
mod runs;
mod selection;
mod serve;
mod settings;
mod signals;
mod sim;
mod site;
mod stats;
mod summary;
mod terminal;
mod test;
mod upload;

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{Args, Parser, Subcommand};

use crate::{bench::BenchFile, diagnostic::Diagnostic};

/// The exit status when nothing was run.
const REFUSED: u8 = 2;

/// RF test procedures as Rhai scripts, on real or simulated instruments, with logged reports.
#[derive(Parser)]
#[command(
    name = "rimlab",
    version,
    after_help = "Try `rimlab run sftt`: with no bench file it runs on a simulated bench."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a procedure, and write its run folder and report
    Run(run::Arguments),
    /// Serve the station page, from which an operator starts and watches runs
    Serve(serve::Arguments),
    /// Find a procedure's mistakes, and dry-run it, without touching an instrument
    Check(check::Arguments),
    /// Start a procedure, a library or a bench file
    #[command(subcommand)]
    New(new::Command),
    /// Work on a bench line by line, under its limits and with a journal
    Repl(repl::Arguments),
    /// Run a library's own tests on the simulator
    Test(test::Arguments),
    /// Manage the project's shared libraries
    #[command(subcommand)]
    Lib(libraries::Command),
    /// Go on with an interrupted run, from its last completed row
    Resume(resume::Arguments),
    /// Run a run's script again on its recorded traffic, with no instruments
    Replay(replay::Arguments),
    /// Check a bench file against the bench, with RF off, or exercise its drivers
    Doctor(doctor::Arguments),
    /// List the bundled procedures
    List(list::Arguments),
    /// Say what a data file is taken for, and plot it
    Inspect(inspect::Arguments),
    /// Name the lines of saved diagrams
    Recognize(recognize::Arguments),
    /// Fit a saved table of output level against input level
    Fit(fit::Arguments),
    /// Predict the products of a neighbour from a saved model
    Predict(predict::Arguments),
    /// Predict which products hit which receiver at a shared site, and what cures them
    Site(site::Arguments),
    /// Rebuild a run's report from its journal, finished or not
    Report(report::Arguments),
    /// List past runs
    Runs(runs::Arguments),
    /// Show the yield, and how each check is spread over the units
    Stats(stats::Arguments),
    /// Show the products gained, lost and changed between two runs
    Compare(compare::Arguments),
    /// Check that no file of a run has changed
    Verify(report::VerifyArguments),
    /// Send runs to an HTTP store, and their figures to InfluxDB
    Upload(upload::Arguments),
    /// Serve a simulated bench on loopback, and write a bench file for it
    Sim(sim::Arguments),
    /// Show the reference of the script API, or write files for editors
    Doc(doc::Arguments),
    /// Print the licences of rimlab and of the font inside it
    Licenses,
    #[command(hide = true)]
    Guardian,
}

#[derive(Args)]
struct BenchChoice {
    /// The bench file [default: $RIMLAB_BENCH, ./bench.yaml, or else the simulated bench of the paper]
    #[arg(long, value_name = "FILE")]
    bench: Option<PathBuf>,
}

impl BenchChoice {
    fn load(&self) -> Result<BenchFile, Diagnostic> {
        self.path()?
            .map_or_else(BenchFile::paper, |path| BenchFile::read(&path))
    }

    /// `None` is the simulated bench of the paper.
    fn path(&self) -> Result<Option<PathBuf>, Diagnostic> {
        let from_environment = || {
            std::env::var_os("RIMLAB_BENCH")
                .filter(|path| !path.is_empty())
                .map(PathBuf::from)
        };
        // A link that leads nowhere is an error to report, not a reason to simulate.
        let in_this_folder = || {
            Some(Path::new("bench.yaml"))
                .filter(|path| path.symlink_metadata().is_ok())
                .map(PathBuf::from)
        };
        match self
            .bench
            .clone()
            .or_else(from_environment)
            .or_else(in_this_folder)
        {
            None if Path::new("bench.yml").exists() => Err(Diagnostic::new(
                "there is a bench.yml here, but no bench.yaml",
            )
            .help("rename it, or give --bench bench.yml")),
            path => Ok(path),
        }
    }
}

/// Runs the command in the process's arguments.
pub fn main() -> ExitCode {
    let command = Arguments::parse().command;
    terminal::start();
    let log = logging::install();
    let status = match command {
        Command::Run(arguments) => run::run(arguments, &log),
        Command::Resume(arguments) => resume::resume(&arguments, &log),
        Command::Replay(arguments) => replay::replay(&arguments, &log),
        Command::Doctor(arguments) => doctor::doctor(&arguments),
        Command::Guardian => guardian::guard().map(|()| 0),
        Command::List(arguments) => list::list(&arguments).map(|()| 0),
        Command::Recognize(arguments) => recognize::recognize(&arguments),
        Command::Inspect(arguments) => inspect::inspect(&arguments).map(|()| 0),
        Command::Fit(arguments) => fit::fit(&arguments).map(|()| 0),
        Command::Predict(arguments) => predict::predict(&arguments).map(|()| 0),
        Command::Site(arguments) => site::site(&arguments),
        Command::Report(arguments) => report::report(&arguments).map(|()| 0),
        Command::Runs(arguments) => runs::runs(&arguments).map(|()| 0),
        Command::Stats(arguments) => stats::stats(&arguments).map(|()| 0),
        Command::Serve(arguments) => serve::serve(&arguments).map(|()| 0),
        Command::Compare(arguments) => compare::compare(&arguments).map(|()| 0),
        Command::Verify(arguments) => report::verify(&arguments),
        Command::Upload(arguments) => upload::upload(&arguments),
        Command::Sim(arguments) => sim::serve(&arguments).map(|()| 0),
        Command::Check(arguments) => check::check(&arguments),
        Command::New(command) => new::new(&command).map(|()| 0),
        Command::Repl(arguments) => repl::repl(&arguments, &log),
        Command::Test(arguments) => test::test(&arguments),
        Command::Lib(command) => libraries::run(&command),
        Command::Doc(arguments) => doc::doc(&arguments).map(|()| 0),
        Command::Licenses => {
            terminal::out(
                concat!(
                    include_str!("../LICENSE"),
                    "\n",
                    include_str!("../LICENSE-FONT")
                )
                .trim_end(),
            );
            Ok(0)
        }
    };
    let status = status.unwrap_or_else(|error| {
        terminal::err(&error.to_string());
        REFUSED
    });
    match terminal::finish() {
        Err(_) if status == 0 => ExitCode::from(REFUSED),
        _ => ExitCode::from(status),
    }
}
