//! A procedure that another one called, as the result and the report have it.

use std::ops::Range;

use indexmap::IndexMap;

use super::{CallHead, Check, Output, Param, Test, Verdict};

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub head: CallHead,
    /// The path of the test that the call stands in. It is empty outside any.
    pub within: String,
    /// The latest value of each action that had been given one, as text.
    pub actions: IndexMap<String, String>,
    pub params: Vec<Param>,
    pub outputs: IndexMap<String, Output>,
    /// The numbers of its tests in the record. The first is the call as a whole.
    pub tests: Range<usize>,
    /// The numbers of its items of the report. The first is its heading.
    pub items: Range<usize>,
}

impl Call {
    /// `tests` are all those of the run.
    pub fn tests<'a>(&self, tests: &'a [Test]) -> &'a [Test] {
        tests
            .get(self.tests.start..self.tests.end.min(tests.len()))
            .unwrap_or_default()
    }

    pub fn verdict(&self, tests: &[Test]) -> Verdict {
        self.tests(tests)
            .first()
            .map_or(Verdict::Done, |whole| whole.verdict)
    }
}

/// The check with the worst verdict and, among those, the least margin. Margins are compared only
/// with those of the same test and unit as the first such check.
pub fn worst_check(tests: &[Test]) -> Option<&Check> {
    let verdict = tests
        .iter()
        .flat_map(|test| &test.checks)
        .map(|check| check.verdict)
        .max()?;
    let test = tests
        .iter()
        .find(|test| test.checks.iter().any(|check| check.verdict == verdict))?;
    let checks = || test.checks.iter().filter(|check| check.verdict == verdict);
    let first = checks().find(|check| check.margin().is_some());
    let rivals = checks().filter(|check| first.is_none_or(|first| first.unit == check.unit));
    let margin = |check: &Check| check.margin().unwrap_or(f64::INFINITY);
    rivals.min_by(|a, b| margin(a).total_cmp(&margin(b)))
}
