//! What a report opens with: a few sentences on what was found, and the main figure.

use std::borrow::Cow;

use crate::{
    data::{Kind, Recognition},
    run::{Check, Item, Record, Test, Verdict, worst_check},
    units::Level,
};

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn of_recognition(found: &Recognition) -> Vec<String> {
    let of_kind = |kind: Kind| {
        found
            .components
            .iter()
            .filter(move |line| line.kind == kind)
    };
    let products = || of_kind(Kind::Intermodulation);
    let mut sentences = Vec::new();
    match products().max_by(|a, b| a.level_dbm.total_cmp(&b.level_dbm)) {
        Some(strongest) => sentences.push(format!(
            "The diagram shows {}, up to order {}. The strongest is {}, at {} on average.",
            counted(products().count(), "intermodulation product"),
            products()
                .filter_map(|line| line.order)
                .max()
                .unwrap_or_default(),
            strongest.formula(),
            Level((strongest.level_dbm * 10.0).round() / 10.0)
        )),
        None => sentences.push("The diagram shows no intermodulation product.".into()),
    }
    let others = [
        (of_kind(Kind::Unexplained).count(), "unexplained line"),
        (found.anomalies.len(), "other effect"),
    ];
    for (count, noun) in others.into_iter().filter(|(count, _)| *count > 0) {
        sentences.push(format!("It also shows {}.", counted(count, noun)));
    }
    sentences
}

fn described(check: &Check, tests: &[Test]) -> String {
    let holds_it = |test: &&Test| test.checks.iter().any(|own| std::ptr::eq(own, check));
    let has_several = tests.iter().filter(|test| !test.checks.is_empty()).count() > 1;
    let test = tests.iter().find(holds_it).filter(|_| has_several);
    let mut text = format!("“{}”", check.name);
    text.extend(test.map(|test| format!(" in “{}”", test.name)));
    if check.margin().is_some() {
        text.push_str(&format!(
            ", at {} against a limit of {}",
            check.value_text(),
            check.limit_text()
        ));
    }
    text
}

fn of_checks(tests: &[Test], names_least_margin: bool) -> Vec<String> {
    let checks = || tests.iter().flat_map(|test| &test.checks);
    let count = |verdict| checks().filter(|check| check.verdict == verdict).count();
    let (all, failed, undecided) = (
        checks().count(),
        count(Verdict::Fail),
        count(Verdict::Inconclusive),
    );
    let Some(worst) = worst_check(tests) else {
        return Vec::new();
    };
    let mut sentences = Vec::new();
    if failed > 0 {
        let example = described(worst, tests);
        sentences.push(format!(
            "{failed} of {} failed. See {example}.",
            counted(all, "check")
        ));
    }
    if let Some(first) = checks().find(|check| check.verdict == Verdict::Inconclusive) {
        let reason = first
            .reason
            .as_ref()
            .map(|reason| format!(": {}", reason.trim_end_matches('.')));
        let mut sentence = format!(
            "{undecided} of {} could not be judged. See “{}”{}",
            counted(all, "check"),
            first.name,
            reason.unwrap_or_default()
        );
        sentence.extend((!sentence.ends_with('?')).then_some('.'));
        sentences.push(sentence);
    }
    if count(Verdict::Pass) == all {
        let mut sentence = if all == 1 {
            "The one check passed.".into()
        } else {
            format!("All {all} checks passed.")
        };
        if names_least_margin && worst.margin().is_some() {
            sentence.push_str(&format!(" See {}.", described(worst, tests)));
        }
        sentences.push(sentence);
    }
    sentences
}

/// What the script itself has stated, and what its verdict is about.
pub fn stated(record: &Record) -> Vec<String> {
    let finding = |(_, item): (usize, &Item)| match item {
        Item::Finding(text) => Some(text.clone()),
        _ => None,
    };
    let subject = record.verdict_subject().map(|subject| {
        format!("The verdict is about {subject}. It does not say whether the transmitter is good enough.")
    });
    record
        .own_items()
        .filter_map(finding)
        .chain(subject)
        .collect()
}

/// The first diagram with its lines, or else the first figure with a limit, or else the first figure.
pub fn main_figure(record: &Record) -> Option<usize> {
    let rank = |item: &Item| match item {
        Item::Grid(_) => Some(0),
        Item::Map(figure) if figure.recognition.is_some() => Some(0),
        Item::Chart(chart) if chart.has_limit() => Some(1),
        Item::Map(_) | Item::Chart(_) => Some(2),
        _ => None,
    };
    let ranked = record
        .own_items()
        .filter_map(|(index, item)| Some((rank(item)?, index)));
    ranked.min().map(|(_, index)| index)
}

pub fn sentences(record: &Record, tests: &[Test]) -> Vec<String> {
    let mut sentences = Vec::new();
    if !record.is_complete() && record.ending() >= Verdict::Aborted {
        sentences.push("The run did not come to its end, so what follows is incomplete.".into());
    }
    if let Some(Item::Map(figure)) = main_figure(record).map(|index| &record.items[index]) {
        sentences.extend(figure.recognition.iter().flat_map(of_recognition));
    }
    let (stated, checks) = (
        stated(record),
        of_checks(tests, record.verdict_subject().is_none()),
    );
    // The checks decide the verdict, so a script's own words never come before a failure.
    if record.verdict() > Verdict::Pass {
        sentences.extend(checks.into_iter().chain(stated));
    } else {
        sentences.extend(stated.into_iter().chain(checks));
    }
    sentences
}

/// The report's items with their figures: the main figure, and the others in order.
pub struct Body<'a, T> {
    pub main: Option<(&'a Item, &'a T)>,
    pub rest: Vec<(&'a Item, &'a T)>,
}

impl<'a, T> Body<'a, T> {
    /// There is a figure, or `None`, for each item.
    pub fn of(record: &Record, items: &'a [Cow<'a, Item>], figures: &'a [T]) -> Self {
        let main_item = main_figure(record).map(|index| &record.items[index]);
        let stated = stated(record);
        let mut rest: Vec<_> = items.iter().map(|item| &**item).zip(figures).collect();
        let is_main = |item: &Item| main_item.is_some_and(|main| std::ptr::eq(main, item));
        let place = rest.iter().position(|(item, _)| is_main(item));
        let main = place.map(|place| rest.remove(place));
        rest.retain(|(item, _)| match item {
            Item::Finding(text) => !stated.contains(text),
            Item::VerdictSubject(_) => false,
            _ => true,
        });
        Self { main, rest }
    }
}
