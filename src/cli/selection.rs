//! The options that choose which tests of a procedure run.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{check::TIMEOUT, logging};
use crate::{
    authoring,
    bench::BenchFile,
    diagnostic::Diagnostic,
    run::{
        Record, Test, Verdict,
        selection::{self, PASSED_EARLIER, SEPARATOR, Selection},
    },
    script::Program,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing tests")]
pub struct Choice {
    /// Run only the tests with these words in their names; may be repeated, and * is any text
    #[arg(long, value_name = "WORDS", value_parser = words)]
    only: Vec<String>,
    /// Leave out the tests with these words in their names; may be repeated
    #[arg(long, value_name = "WORDS", value_parser = words)]
    skip: Vec<String>,
    /// Leave out the tests that passed in this run, and take its parameters and serial number
    #[arg(long, value_name = "RUN")]
    failed_in: Option<PathBuf>,
}

fn words(text: &str) -> Result<String, &'static str> {
    Some(text.trim().to_owned())
        .filter(|words| !words.is_empty())
        .ok_or("it is empty")
}

/// The paths of the tests that passed, or had passed before. A called procedure is repeated whole.
fn passed_tests(record: &Record) -> Vec<String> {
    let tests = record.tests();
    let has_passed = |test: &Test| {
        test.verdict == Verdict::Pass
            || test
                .skipped
                .as_ref()
                .is_some_and(|reason| reason.starts_with(PASSED_EARLIER))
    };
    let is_inside = |inner: &Test, outer: &Test| {
        inner
            .name
            .starts_with(&format!("{}{SEPARATOR}", outer.name))
    };
    let calls: Vec<&Test> = record
        .calls
        .iter()
        .filter_map(|call| call.tests(&tests).first())
        .collect();
    let is_settled = |test: &&Test| {
        // A test that passed only in part, or only once of two times, is run again.
        let mut related = tests
            .iter()
            .filter(|other| other.name == test.name || is_inside(other, test));
        has_passed(test) && related.all(|other| has_passed(other) || other.verdict == Verdict::Done)
    };
    let settled = tests
        .iter()
        .filter(is_settled)
        .filter(|test| !calls.iter().any(|call| is_inside(test, call)));
    settled.map(|test| test.name.clone()).collect()
}

impl Choice {
    /// The run that `--failed-in` names, if it is of this procedure and has something to repeat.
    pub fn earlier_run(&self, program: &Program) -> Result<Option<Record>, Diagnostic> {
        let Some(folder) = &self.failed_in else {
            return Ok(None);
        };
        let (record, shown) = (Record::read(folder)?, folder.display());
        if record.header.procedure != program.name {
            return Err(Diagnostic::new(format!(
                "{shown} is a run of {}, not of {}",
                record.header.procedure, program.name
            )));
        }
        let was_left_out = |test: &Test| {
            test.skipped
                .as_ref()
                .is_some_and(|reason| !reason.starts_with(PASSED_EARLIER))
        };
        if record.verdict() <= Verdict::Pass
            && record.reason.is_none()
            && !record.tests().iter().any(was_left_out)
        {
            return Err(Diagnostic::new(format!(
                "no test failed in {shown}, so there is nothing to repeat"
            )));
        }
        Ok(Some(record))
    }

    /// The names of tests may be computed, so a dry run tells which tests enclose the chosen ones.
    pub fn resolve(
        &self,
        program: &Arc<Program>,
        file: &BenchFile,
        set: &[(String, String)],
        earlier: Option<&Record>,
    ) -> Result<Selection, Diagnostic> {
        let mut selection = Selection {
            only: self.only.clone(),
            skip: self.skip.clone(),
            enclosing: Vec::new(),
            failed_in: self
                .failed_in
                .as_deref()
                .map(Path::display)
                .map(|run| run.to_string()),
            passed: earlier.map(passed_tests).unwrap_or_default(),
        };
        if self.only.is_empty() && self.skip.is_empty() {
            return Ok(selection);
        }
        let dry_run = logging::quietly(|| authoring::dry_run(program, file, set, TIMEOUT))?;
        let tests = dry_run.record.tests();
        let paths: Vec<&str> = tests.iter().map(|test| test.name.as_str()).collect();
        let is_whole = dry_run.record.reason.is_none() && !dry_run.has_guessed;
        for (flag, patterns) in [("--only", &self.only), ("--skip", &self.skip)] {
            let is_unknown = |pattern: &&String| {
                // The test may stand in a branch that the dry run did not take.
                let is_in_text = program.all().iter().any(|source| {
                    selection::matches(&format!("test*{pattern}"), &source.text.content)
                });
                is_whole
                    && !is_in_text
                    && !paths.iter().any(|path| selection::matches(pattern, path))
            };
            if let Some(pattern) = patterns.iter().find(is_unknown) {
                let outermost = paths
                    .iter()
                    .filter(|path| !path.contains(SEPARATOR))
                    .map(|path| format!("\"{path}\""));
                let error = Diagnostic::new(format!(
                    "{flag} {pattern}: {} has no such test",
                    program.name
                ));
                return Err(error.suggest(pattern, "tests", outermost));
            }
        }
        for chosen in paths.iter().filter(|path| {
            self.only
                .iter()
                .any(|pattern| selection::matches(pattern, path))
        }) {
            let outer = chosen
                .match_indices(SEPARATOR)
                .map(|(end, _)| chosen[..end].to_owned());
            selection.enclosing.extend(outer);
        }
        selection.enclosing.sort();
        selection.enclosing.dedup();
        Ok(selection)
    }
}
