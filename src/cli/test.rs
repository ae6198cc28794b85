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
    run::{Test, Verdict, selection::SEPARATOR},
    script::Program,
};

const TIMEOUT: Duration = Duration::from_secs(120);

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
    let record = logging::quietly(|| authoring::dry_run(&program, &file, &[], TIMEOUT))?.record;
    let problem = match record.verdict() {
        Verdict::Done => Some("it checks nothing".into()),
        _ if record.is_complete() && record.tests().iter().any(|test| test.expected.is_some()) => {
            None
        }
        Verdict::Aborted => Some(format!("it was given up after {} s", TIMEOUT.as_secs())),
        _ => record.reason.clone(),
    };
    Ok((record.tests().into_owned(), problem))
}

fn is_inside(inner: &Test, outer: &Test) -> bool {
    inner
        .name
        .strip_prefix(&outer.name)
        .is_some_and(|rest| rest.starts_with(SEPARATOR))
}

/// A test without an expectation has to pass, apart from the tests inside it that have one.
fn is_as_expected(test: &Test, all: &[Test]) -> bool {
    if let Some(expected) = test.expected {
        return test.verdict == expected;
    }
    let has_expecting = all
        .iter()
        .any(|inner| inner.expected.is_some() && is_inside(inner, test));
    let passes_itself = test
        .checks
        .iter()
        .all(|check| check.verdict == Verdict::Pass);
    test.verdict <= Verdict::Pass
        || has_expecting && passes_itself && test.verdict < Verdict::Aborted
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
        for test in &tests {
            // What stands inside a test that expects a verdict is judged by that test.
            if tests
                .iter()
                .any(|outer| outer.expected.is_some() && is_inside(test, outer))
            {
                continue;
            }
            let is_right = is_as_expected(test, &tests);
            let word = match test.expected {
                _ if is_right && test.verdict > Verdict::Pass => Verdict::Pass,
                Some(_) if !is_right => test.verdict.max(Verdict::Fail),
                _ => test.verdict,
            };
            let expected = test.expected.map(|expected| {
                format!(
                    " (expected {}, was {})",
                    expected.name(),
                    test.verdict.name()
                )
            });
            let (word, path) = (word.name().to_uppercase(), path.display());
            terminal::out(&format!(
                "{word:<12} {path}: {}{}",
                test.name,
                expected.unwrap_or_default()
            ));
            if is_right {
                passed += 1;
                continue;
            }
            failed += 1;
            for check in test
                .checks
                .iter()
                .filter(|check| check.verdict != Verdict::Pass)
            {
                terminal::out(&format!("{:<12} {check}", ""));
            }
        }
        if let Some(problem) = problem {
            terminal::out(&format!("{:<12} {}\n{problem}", "ERROR", path.display()));
            failed += 1;
        }
    }
    terminal::out(&format!("\n{passed} passed, {failed} did not (SIMULATED)"));
    Ok((failed > 0).into())
}
