//! `rimlab test`.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use super::{check, logging, terminal};
use crate::{
    authoring,
    bench::BenchFile,
    diagnostic::Diagnostic,
    formats::{self, Text},
    run::{Test, Verdict},
    script::Program,
};

const PATIENCE: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
#[command(
    after_help = "tests/NAME.rhai runs on the twin of tests/NAME.yaml, of tests/bench.yaml, or else on the paper's bench."
)]
pub struct Arguments {
    /// A library's folder, whose tests are the .rhai files in its `tests`; or such files
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
}

fn files(path: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let folder = if path.ends_with("tests") {
        path.to_owned()
    } else {
        path.strip_prefix(".").unwrap_or(path).join("tests")
    };
    let names = formats::files_below(&folder, |_| false)
        .unwrap_or_default()
        .into_iter()
        .filter(|name| name.ends_with(".rhai"));
    Some(names.map(|name| folder.join(name)).collect::<Vec<_>>())
        .filter(|files| !files.is_empty())
        .ok_or_else(|| {
            Diagnostic::new(format!("there is no .rhai file in {}", folder.display()))
                .help("`rimlab new library NAME` makes a library with a test")
        })
}

/// Its tests, and what else went wrong.
fn run(path: &Path) -> Result<(Vec<Test>, Option<String>), Diagnostic> {
    let benches = [
        path.with_extension("yaml"),
        path.with_file_name("bench.yaml"),
    ];
    let file = benches
        .iter()
        .find(|bench| bench.exists())
        .map_or_else(BenchFile::paper, |bench| BenchFile::read(bench))?;
    let program = Arc::new(Program::from_text(
        Text::read(path)?,
        Some(path.to_owned()),
    )?);
    check::before_a_run(&program, &file)?;
    let record = logging::quietly(|| authoring::dry_run(&program, &file, &[], PATIENCE))?.record;
    let problem = match record.verdict() {
        Verdict::Done => Some("it checks nothing".into()),
        Verdict::Aborted => Some(format!("it was given up after {} s", PATIENCE.as_secs())),
        _ => record.reason.clone(),
    };
    Ok((record.tests().into_owned(), problem))
}

/// The exit status is 1 unless every test passes.
pub fn test(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let (mut passed, mut failed) = (0, 0);
    for path in arguments
        .paths
        .iter()
        .map(|path| files(path))
        .collect::<Result<Vec<_>, _>>()?
        .concat()
    {
        let (tests, problem) =
            run(&path).unwrap_or_else(|error| (Vec::new(), Some(error.to_string())));
        for test in tests {
            terminal::out(&format!(
                "{:<12} {}: {}",
                test.verdict.name().to_uppercase(),
                path.display(),
                test.name
            ));
            test.checks
                .iter()
                .filter(|check| check.verdict != Verdict::Pass)
                .for_each(|check| terminal::out(&format!("{:<12} {check}", "")));
            *(if test.verdict <= Verdict::Pass {
                &mut passed
            } else {
                &mut failed
            }) += 1;
        }
        if let Some(problem) = problem {
            terminal::out(&format!("{:<12} {}\n{problem}", "ERROR", path.display()));
            failed += 1;
        }
    }
    terminal::out(&format!("\n{passed} passed, {failed} did not (SIMULATED)"));
    Ok((failed > 0).into())
}
