//! The table that opens the report of a test plan: conditions, verdicts and worst figures.

use crate::run::{Call, Record, Table, Test, Verdict, worst_check};

const NOTHING: &str = "–";

fn conditions(call: &Call) -> String {
    let actions = call
        .actions
        .iter()
        .map(|(name, value)| format!("{name} {value}"));
    let carrier = call.head.transmitter.map(|carrier| carrier.to_string());
    carrier
        .into_iter()
        .chain(actions)
        .collect::<Vec<_>>()
        .join(", ")
}

fn row_of_call(call: &Call, tests: &[Test]) -> Vec<String> {
    let figures = match worst_check(call.tests(tests)) {
        Some(check) => [check.name.clone(), check.value_text(), check.limit_text()],
        None => [NOTHING; 3].map(String::from),
    };
    let within = if call.within.is_empty() {
        NOTHING
    } else {
        &call.within
    };
    let verdict = call.verdict(tests).name().to_uppercase();
    let names = [
        within.to_owned(),
        call.head.procedure.clone(),
        conditions(call),
    ];
    names.into_iter().chain(figures).chain([verdict]).collect()
}

/// A row for each call, and for each test outside the calls that did not run. It has no rows if the
/// run is no plan.
pub fn table(record: &Record, tests: &[Test]) -> Table {
    let mut rows = Vec::new();
    for (index, test) in tests
        .iter()
        .enumerate()
        .filter(|_| !record.calls.is_empty())
    {
        if let Some(call) = record.calls.iter().find(|call| call.tests.start == index) {
            rows.push(row_of_call(call, tests));
        } else if test.verdict == Verdict::Skipped
            && !record.calls.iter().any(|call| call.tests.contains(&index))
        {
            let cells = [
                &test.name, NOTHING, NOTHING, NOTHING, NOTHING, NOTHING, "SKIPPED",
            ];
            rows.push(cells.map(String::from).into());
        }
    }
    Table::new(
        "",
        &[
            "Test",
            "Procedure",
            "Conditions",
            "Worst check",
            "Value",
            "Limit",
            "Verdict",
        ],
        rows,
    )
}

/// What a call was given and what it gave, as sentences for the top of its section.
pub fn particulars(call: &Call) -> String {
    let given = call.params.iter().filter(|param| param.overridden);
    let given: Vec<String> = given
        .map(|param| format!("{} = {}", param.name, param.text))
        .collect();
    let simple = call.outputs.iter().filter_map(|(name, output)| {
        Some(format!(
            "{} = {}",
            output.title(name),
            output.text.as_ref()?
        ))
    });
    let outputs: Vec<String> = simple.collect();
    let parts = [
        ("Conditions", conditions(call)),
        ("Parameters", given.join(", ")),
        ("Outputs", outputs.join(", ")),
    ];
    let sentences = parts
        .iter()
        .filter(|(_, text)| !text.is_empty())
        .map(|(name, text)| format!("{name}: {text}."));
    sentences.collect::<Vec<_>>().join(" ")
}
