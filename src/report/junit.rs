//! `junit.xml`, for CI servers: a suite for each test, and a case for each check.

use std::collections::{HashMap, HashSet};

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::{ReportError, Result};
use crate::{
    run::{Record, Verdict},
    units::Time,
};

/// An inconclusive check is an error and not a skip, which a CI server would show as green.
fn case(name: &str, class: &str, verdict: Verdict, message: &dyn std::fmt::Display) -> TestCase {
    let mut status = match verdict {
        Verdict::Skipped => TestCaseStatus::skipped(),
        Verdict::Done | Verdict::Pass => TestCaseStatus::success(),
        Verdict::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Verdict::Inconclusive | Verdict::Aborted | Verdict::Error => {
            TestCaseStatus::non_success(NonSuccessKind::Error)
        }
    };
    if verdict > Verdict::Pass || verdict == Verdict::Skipped {
        let message = message.to_string();
        status
            .set_type(verdict.name())
            .set_message(xml(message.lines().next().unwrap_or_default()))
            .set_description(xml(&message));
    }
    let mut case = TestCase::new(xml(name), status);
    case.set_classname(xml(class));
    case
}

/// The two characters that XML cannot hold and the writer does not remove.
fn xml(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// GitLab keeps only the first case of a name, which would hide a later failure.
#[derive(Default)]
struct Names {
    taken: HashSet<(String, String)>,
    repeats: HashMap<(String, String), usize>,
}

impl Names {
    fn unique(&mut self, class: &str, name: &str) -> String {
        let mut unique = name.to_owned();
        while !self.taken.insert((class.to_owned(), unique.clone())) {
            let count = self
                .repeats
                .entry((class.to_owned(), name.to_owned()))
                .or_insert(1);
            *count += 1;
            unique = format!("{name} ({count})");
        }
        unique
    }
}

pub fn render(record: &Record) -> Result<String> {
    let header = &record.header;
    let name = format!("{}{}", header.procedure, header.marks());
    let mut report = Report::new(xml(&name));
    report.set_time(Time(record.seconds).duration());

    let mut run = TestSuite::new(xml(&name));
    run.add_property(("verdict", record.verdict().name()))
        .add_property(("partial", if header.partial { "true" } else { "false" }))
        .add_property(("simulated", if header.simulated { "true" } else { "false" }));
    for (key, value) in [
        ("unit", &header.unit),
        ("serial", &header.serial),
        ("operator", &header.operator),
        ("station", &header.station),
    ] {
        run.add_properties(value.iter().map(|value| (key.to_owned(), xml(value))));
    }
    let reason = record.reason.as_deref().unwrap_or("the run is unfinished");
    run.add_test_case(case(
        "the run ends in order",
        &name,
        record.ending(),
        &reason,
    ));
    report.add_test_suite(run);

    let mut names = Names::default();
    for test in record.tests().iter() {
        let mut suite = TestSuite::new(xml(&test.name));
        suite.add_test_cases(test.checks.iter().map(|check| {
            case(
                &names.unique(&test.name, &check.name),
                &test.name,
                check.verdict,
                check,
            )
        }));
        if test.checks.is_empty() || test.verdict >= Verdict::Aborted {
            let message = test.skipped.as_deref().unwrap_or(test.verdict.name());
            let name = names.unique(&test.name, &test.name);
            suite.add_test_case(case(&name, &test.name, test.verdict, &message));
        }
        report.add_test_suite(suite);
    }
    report
        .to_string()
        .map_err(|error| ReportError::Render(super::Format::Junit.file(), error.to_string()))
}
