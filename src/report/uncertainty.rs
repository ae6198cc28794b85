//! What a report says of the measurement's uncertainty, and of the decision rule.

use crate::{
    data::uncertainty::{Budget, COVERAGE_FACTOR, DecisionRule, Distribution, Measurand},
    run::{Table, Test},
    units::{Ratio, Unit, trimmed},
};

pub fn decision(budget: Option<&Budget>, tests: &[Test]) -> String {
    let Some(budget) = budget else {
        let has_own = tests
            .iter()
            .flat_map(|test| &test.checks)
            .any(|check| check.uncertainty.is_some());
        let rest = if has_own {
            "Except where a check shows its own, measurement"
        } else {
            "Measurement"
        };
        return format!(
            "The bench file has no uncertainty budget. {rest} uncertainty is neither stated nor taken into account: readings are compared with their limits as they are."
        );
    };
    let expanded = [(Unit::Db, "ratios"), (Unit::Dbm, "levels")].map(|(unit, what)| {
        match budget.expanded(unit) {
            Some(db) => format!("±{} for {what}", Ratio(db)),
            None => format!("not stated for {what}"),
        }
    });
    let band = format!("a guard band of {} × U", trimmed(budget.guard_band, 3));
    let rule = match budget.decision_rule {
        DecisionRule::Simple => {
            "simple acceptance (ILAC-G8:09/2019, 4.2.1): a reading is compared with its limit as it is".to_owned()
        }
        DecisionRule::GuardBand => {
            format!("{band} (ILAC-G8:09/2019, 4.2.2): a reading passes only if it clears its limit by that much")
        }
        DecisionRule::FourOutcome => format!(
            "four outcomes with {band} (ILAC-G8:09/2019, 4.2.3): within that of its limit, a reading is a conditional pass or fail, and its verdict is inconclusive"
        ),
    };
    format!(
        "The expanded uncertainty U (k = {COVERAGE_FACTOR}, about 95 %) is {}. The decision rule is {rule}. A check that shows no uncertainty is compared as it is.",
        expanded.join(" and ")
    )
}

pub fn budget(budget: &Budget) -> Table {
    let terms = budget.terms.iter().map(|term| {
        let distribution = match term.distribution {
            Distribution::Normal => "normal",
            Distribution::Rectangular => "rectangular",
            Distribution::UShaped => "U-shaped",
        };
        let applies = term.applies_to.map_or("both", |only| {
            if only == Measurand::Levels {
                "levels"
            } else {
                "ratios"
            }
        });
        let figures = [
            term.value.0,
            term.divisor(),
            term.sensitivity,
            term.standard(),
        ]
        .map(|figure| format!("{figure:.3}"));
        [term.name.clone(), applies.into(), distribution.into()]
            .into_iter()
            .chain(figures)
            .collect()
    });
    let totals = [(Unit::Db, "ratios"), (Unit::Dbm, "levels")]
        .into_iter()
        .filter_map(|(unit, what)| {
            Some(
                [
                    "Combined",
                    what,
                    "",
                    "",
                    "",
                    "",
                    &format!("{:.3}", budget.combined(unit)?),
                ]
                .map(String::from)
                .into(),
            )
        });
    Table::new(
        "",
        &[
            "Term",
            "Applies to",
            "Distribution",
            "Value, dB",
            "Divisor",
            "Sensitivity",
            "Standard, dB",
        ],
        terms.chain(totals),
    )
}
