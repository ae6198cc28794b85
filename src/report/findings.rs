//! What a report opens with: a few sentences on what was found, and the main figure.

use std::borrow::Cow;

use crate::{
    data::{Kind, Recognition},
    run::{Check, Item, Record, Test, Verdict, worst_check},
    units::Unit,
};

/// A run with no other findings opens with this many of its outputs.
const MOST_OUTPUTS: usize = 5;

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
            "The diagram shows {}, up to order {}. The strongest is {}, at {:.1} dBm on average.",
            counted(products().count(), "intermodulation product"),
            products()
                .filter_map(|line| line.order)
                .max()
                .unwrap_or_default(),
            strongest.formula(),
            strongest.level_dbm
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
            ": it is {}, and its limit is {}",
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
            "{failed} of {} failed. One is {example}.",
            counted(all, "check")
        ));
    }
    if let Some(first) = checks().find(|check| check.verdict == Verdict::Inconclusive) {
        let reason = first
            .reason
            .as_ref()
            .map(|reason| format!(": {}", reason.trim_end_matches('.')));
        let mut sentence = format!(
            "{undecided} of {} could not be judged. The first is “{}”{}",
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
        // Margins in different units cannot be compared, so those in the unit of the first are.
        let with_margin = || checks().filter_map(|check| Some((check, check.margin()?)));
        let unit = with_margin()
            .next()
            .and_then(|(first, _)| first.unit)
            .map(Unit::of_difference);
        let rivals = with_margin().filter(|(check, _)| check.unit.map(Unit::of_difference) == unit);
        let closest = rivals
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|_| names_least_margin);
        if let Some((check, _)) = closest {
            sentence.push_str(&format!(
                " Closest to its limit is {}.",
                described(check, tests)
            ));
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

/// The one that the script has chosen. Or else the first diagram with its lines,
/// or else the first figure with a limit, or else the first figure.
pub fn main_figure(record: &Record) -> Option<usize> {
    let rank = |item: &Item| match item {
        Item::Grid(_) => Some(0),
        Item::Map(figure) if figure.recognition.is_some() => Some(0),
        Item::Chart(chart) if chart.has_limit() => Some(1),
        Item::Map(_) | Item::Chart(_) => Some(2),
        _ => None,
    };
    let is_choice = |item: &Item| *item == Item::MainFigure;
    let after_choice = record.own_items().skip_while(|(_, item)| !is_choice(item));
    let chosen = after_choice
        .filter(|(_, item)| rank(item).is_some())
        .map(|(index, _)| index)
        .next();
    let ranked = record
        .own_items()
        .filter_map(|(index, item)| Some((rank(item)?, index)));
    chosen.or(ranked.min().map(|(_, index)| index))
}

pub fn sentences(record: &Record, tests: &[Test]) -> Vec<String> {
    let mut sentences = Vec::new();
    if !record.is_complete() && record.ending() >= Verdict::Aborted {
        sentences.push("The run did not come to its end, so what follows is incomplete.".into());
    }
    if let Some(Item::Map(figure)) = main_figure(record).map(|index| &record.items[index]) {
        sentences.extend(figure.recognition.iter().flat_map(of_recognition));
    }
    // A plan's overview has the least margin of each call.
    let names_least_margin = record.verdict_subject().is_none() && record.calls.is_empty();
    let checks = of_checks(tests, names_least_margin);
    let stated = stated(record);
    // The checks decide the verdict, so a script's own words never come before a failure.
    if record.verdict() > Verdict::Pass {
        sentences.extend(checks.into_iter().chain(stated));
    } else {
        sentences.extend(stated.into_iter().chain(checks));
    }
    if sentences.is_empty() {
        let outputs = record.outputs.iter();
        let simple = outputs.filter_map(|(name, output)| {
            Some(format!(
                "{}: {}.",
                output.title(name),
                output.text.as_ref()?
            ))
        });
        sentences.extend(simple.take(MOST_OUTPUTS));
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
            Item::VerdictSubject(_) | Item::MainFigure => false,
            _ => true,
        });
        Self { main, rest }
    }
}
