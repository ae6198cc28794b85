//! `rimlab check`, and the part of it that every run begins with.

use std::{sync::Arc, time::Duration};

use serde_json::json;

use super::{BenchChoice, REFUSED, logging, settings::Settings, terminal};
use crate::{
    authoring::{self, DryRun},
    bench::BenchFile,
    diagnostic::Diagnostic,
    run::{Param, Verdict},
    script::Program,
    units::Time,
};

/// A script may wait for ever for what only the real bench would say.
pub const TIMEOUT: Duration = Duration::from_secs(20);

#[derive(clap::Args)]
pub struct Arguments {
    /// A .rhai file, or the name of a bundled procedure
    procedure: String,
    #[command(flatten)]
    bench: BenchChoice,
    #[command(flatten)]
    settings: Settings,
    /// Leave out the dry run
    #[arg(long = "static")]
    only_static: bool,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

/// Shows what can be found without running the procedure, and refuses it if a name does not exist.
pub fn before_a_run(program: &Program, file: &BenchFile) -> Result<(), Diagnostic> {
    if program.is_bundled() {
        return Ok(());
    }
    let mut found = authoring::lint(program, file, false)?;
    let last = found.errors.pop();
    let doubts = found.doubts.into_iter().map(Diagnostic::warning);
    doubts
        .chain(found.errors)
        .for_each(|finding| terminal::err(&format!("{finding}\n")));
    last.map_or(Ok(()), Err)
}

/// What the twin's made-up answers or its own instruments may have caused is only a warning.
fn of_dry_run(dry_run: &DryRun, early: Option<&Diagnostic>) -> Vec<Diagnostic> {
    let errors = dry_run.errors.iter().map(|error| {
        match error.depends_on_hardware && early != Some(error) {
            true => error
                .clone()
                .warning()
                .note("this ended the dry run, but may be the simulated twin's doing"),
            false => error.clone(),
        }
    });
    let mut found: Vec<Diagnostic> = errors.collect();
    if let Some(reason) = dry_run
        .record
        .reason
        .as_deref()
        .filter(|_| found.is_empty())
    {
        found.push(match dry_run.record.ending() {
            Verdict::Error => Diagnostic::new(reason.trim_start_matches("error: ")),
            Verdict::Aborted => Diagnostic::new(format!(
                "the dry run was given up after {} s, and saw no further",
                TIMEOUT.as_secs()
            ))
            .warning(),
            _ => Diagnostic::new(format!("on the twin {reason}")).warning(),
        });
    }
    found
}

fn examine(
    arguments: &Arguments,
    findings: &mut Vec<Diagnostic>,
    params: &mut Vec<Param>,
) -> Result<Option<DryRun>, Diagnostic> {
    let (program, file) = (
        Arc::new(Program::load(&arguments.procedure)?),
        arguments.bench.load()?,
    );
    let found = authoring::lint(&program, &file, true)?;
    let can_run = found.errors.is_empty();
    findings.extend(found.errors.into_iter().chain(found.doubts));
    let (set, preview) = arguments.settings.checked(&program, &file, &[])?;
    let early = preview.error;
    *params = super::list::reachable(&program, preview.params);
    if arguments.only_static || !can_run {
        return Ok(None);
    }
    let dry_run = logging::quietly(|| authoring::dry_run(&program, &file, &set, TIMEOUT))?;
    let line = |finding: &Diagnostic| {
        finding
            .place
            .as_ref()
            .map(|place| (place.file.clone(), place.line))
    };
    for finding in of_dry_run(&dry_run, early.as_ref()) {
        // The dry run has the values, and so the better message.
        findings.retain(|known| line(known).is_none() || line(known) != line(&finding));
        findings.push(finding);
    }
    Ok(Some(dry_run))
}

fn plan(dry_run: &DryRun) -> Vec<String> {
    let so_far = if dry_run.record.reason.is_some() {
        ", as far as the dry run came"
    } else {
        ""
    };
    let mut lines = vec![format!(
        "Estimated duration: {} of sweeps, waits and rests, without the links and the operator{so_far}",
        dry_run.duration.roughly()
    )];
    if let Some(time) = dry_run
        .record
        .bench_time
        .filter(|time| time.key_down_seconds > 0.0)
    {
        lines.push(format!(
            "Key-down time: {} in all, at most {} at a time, with {} rests",
            Time(time.key_down_seconds).roughly(),
            Time(time.longest_key_down_seconds).roughly(),
            dry_run.record.monitor.rests
        ));
    }
    lines.push(format!(
        "Highest levels:{}",
        if dry_run.highest.is_empty() {
            " no generator is switched on"
        } else {
            ""
        }
    ));
    lines.extend(dry_run.highest.iter().map(|(role, port, connector)| {
        format!("  {role}: {port} at the unit, {connector} at the generator")
    }));
    lines.push(format!(
        "Operator's steps:{}",
        if dry_run.steps.is_empty() {
            " none"
        } else {
            ""
        }
    ));
    lines.extend(
        (1..)
            .zip(&dry_run.steps)
            .map(|(number, step): (usize, _)| format!("  {number}. {step}")),
    );
    let tests = dry_run.record.tests();
    let mut checks = tests.iter().flat_map(|test| &test.checks);
    let undecided = checks.find(|check| check.verdict == Verdict::Inconclusive);
    lines.extend(undecided.map(|check| format!("Inconclusive on the simulated bench: {check}")));
    lines.extend(dry_run.has_guessed.then(|| {
        "The operator's answers and the replies to unknown raw commands were made up.".into()
    }));
    lines
}

/// The exit status is that of a refused run if there is an error.
pub fn check(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let (mut findings, mut params) = (Vec::new(), Vec::new());
    let dry_run = examine(arguments, &mut findings, &mut params)
        .map_err(|error| findings.push(error))
        .ok()
        .flatten();
    let errors = findings
        .iter()
        .filter(|finding| !finding.is_warning)
        .count();
    if arguments.json {
        let entries = findings.iter().map(|finding| {
            let place = finding.place.as_deref();
            json!({
                "severity": if finding.is_warning { "warning" } else { "error" }, "message": finding.message,
                "file": place.map(|place| &place.file), "line": place.map(|place| place.line), "column": place.map(|place| place.column),
                "notes": finding.notes, "help": finding.help,
            })
        });
        let dry_run = dry_run.map(|dry_run| {
            let levels = dry_run.highest.iter().map(|(role, port, connector)| json!({ "role": role, "port_dbm": port.0, "generator_dbm": connector.0 }));
            let time = dry_run.record.bench_time.unwrap_or_default();
            json!({
                "complete": dry_run.record.reason.is_none(),
                "seconds": dry_run.duration.0,
                "key_down_seconds": time.key_down_seconds,
                "longest_key_down_seconds": time.longest_key_down_seconds,
                "rests": dry_run.record.monitor.rests,
                "highest_levels": levels.collect::<Vec<_>>(),
                "operator_steps": dry_run.steps,
            })
        });
        let param = |param: &Param| {
            json!({
                "name": param.name, "value": param.value, "text": param.text, "help": param.help, "unit": param.unit, "choices": param.choices,
            })
        };
        terminal::json(
            &json!({ "params": params.iter().map(param).collect::<Vec<_>>(), "ok": errors == 0, "findings": entries.collect::<Vec<_>>(), "dry_run": dry_run }),
        )?;
    } else {
        findings
            .iter()
            .for_each(|finding| terminal::err(&format!("{finding}\n")));
        dry_run
            .iter()
            .flat_map(plan)
            .for_each(|line| terminal::out(&line));
        let counted = |count: usize, what: &str| {
            format!("{count} {what}{}", if count == 1 { "" } else { "s" })
        };
        terminal::out(&match findings.len() {
            0 => format!("{}: nothing was found.", arguments.procedure),
            all => {
                format!(
                    "{}: {}, {}.",
                    arguments.procedure,
                    counted(errors, "mistake"),
                    counted(all - errors, "doubt")
                )
            }
        });
    }
    Ok(if errors == 0 { 0 } else { REFUSED })
}
