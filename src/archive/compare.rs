//! Two runs side by side: products gained, lost and changed, checks, and the difference diagram.

use std::path::Path;

use base64::prelude::*;
use serde_json::{Value, json};

use crate::{
    analysis::difference::{self, Change, Pair},
    data::{Anomaly, Diagram, Recognition, ends},
    formats,
    plot::{self, Map},
    report::{self, Names, Result, html},
    run::{Check, Item, Output, Record, Table},
    units::{Frequency, Level, Ratio},
};

pub const FILE: &str = "comparison.html";

struct Found<'a> {
    title: &'a str,
    recognition: &'a Recognition,
    diagram: Option<Diagram>,
}

fn found<'a>(record: &Record, recognitions: &'a [(String, Recognition)]) -> Vec<Found<'a>> {
    let diagram = |recognition: &Recognition| {
        record.items.iter().find_map(|item| match item {
            Item::Map(figure) if figure.recognition.as_ref() == Some(recognition) => {
                record.diagrams.get(figure.diagram)?.diagram().ok()
            }
            _ => None,
        })
    };
    recognitions
        .iter()
        .map(|(title, recognition)| Found {
            title,
            recognition,
            diagram: diagram(recognition),
        })
        .collect()
}

/// One diagram of each run.
struct Section<'a> {
    title: &'a str,
    recognitions: [&'a Recognition; 2],
    pairs: Vec<Pair<'a>>,
    /// With the level under which nothing is compared.
    difference: Option<(Diagram, f64)>,
}

impl<'a> Section<'a> {
    fn new(before: &Found<'a>, after: &Found<'a>, tolerance_db: f64) -> Self {
        let recognitions = [before.recognition, after.recognition];
        let width = |found: &Found| match &found.diagram {
            Some(diagram) => {
                let [low, high] = ends(diagram.columns());
                diagram
                    .conditions
                    .rbw_hz
                    .unwrap_or(0.0)
                    .max(2.0 * (high - low) / diagram.columns().len() as f64)
            }
            None => found
                .recognition
                .fr_hz
                .map_or(0.0, |[low, high]| (high - low) / 500.0),
        };
        let diagrams = before.diagram.as_ref().zip(after.diagram.as_ref());
        let difference = diagrams.and_then(|(before, after)| {
            let floor =
                [before, after].map(|diagram| Map::new("", diagram, None, None).threshold() + 3.0);
            let floor = floor[0].max(floor[1]);
            Some((difference::diagram([before, after], floor as f32)?, floor))
        });
        let pairs = difference::lines(recognitions, width(before).max(width(after)), tolerance_db);
        Self {
            title: before.title,
            recognitions,
            pairs,
            difference,
        }
    }

    /// Whether noise alone could have hidden the line from the run that lacks it, or moved its level.
    fn is_near_noise(&self, pair: &Pair) -> bool {
        let noise = self
            .recognitions
            .iter()
            .filter_map(|found| found.noise_dbm)
            .fold(f64::MIN, f64::max);
        pair.before
            .iter()
            .chain(&pair.after)
            .all(|line| line.level_dbm < noise + 3.0)
    }

    fn differing(&self) -> impl Iterator<Item = &Pair<'a>> {
        self.pairs.iter().filter(|pair| pair.change != Change::Same)
    }

    /// Each anomaly that overlaps none of its kind in the other run.
    fn lone_anomalies(&self) -> impl Iterator<Item = (Change, &'a Anomaly)> {
        let overlap = |a: [f64; 2], b: [f64; 2]| a[0] <= b[1] && b[0] <= a[1];
        let [before, after] = self.recognitions.map(|found| &found.anomalies);
        [
            (Change::Gained, after, before),
            (Change::Lost, before, after),
        ]
        .into_iter()
        .flat_map(move |(change, these, others)| {
            let is_alike = move |a: &Anomaly, b: &Anomaly| {
                a.kind == b.kind && overlap(a.f1_hz, b.f1_hz) && overlap(a.fr_hz, b.fr_hz)
            };
            these
                .iter()
                .filter(move |a| !others.iter().any(|b| is_alike(a, b)))
                .map(move |anomaly| (change, anomaly))
        })
    }

    fn table(&self) -> Table {
        let rows = self.differing().filter_map(|pair| {
            let (line, levels) = (
                pair.after.or(pair.before)?,
                [pair.before, pair.after].map(|line| line.map(|line| line.level_dbm)),
            );
            let [before, after] =
                levels.map(|dbm| dbm.map_or("–".into(), |dbm| format!("{dbm:.1}")));
            let by = levels[0]
                .zip(levels[1])
                .map_or("–".into(), |(before, after)| {
                    format!("{:+.1}", after - before)
                });
            let remark = if self.is_near_noise(pair) {
                "near the noise"
            } else {
                ""
            };
            Some(vec![
                format!("{:?}", pair.change).to_lowercase(),
                line.formula(),
                line.order_label(),
                before,
                after,
                by,
                remark.into(),
            ])
        });
        let [gained, lost, changed, same] =
            [Change::Gained, Change::Lost, Change::Changed, Change::Same].map(|change| {
                self.pairs
                    .iter()
                    .filter(|pair| pair.change == change)
                    .count()
            });
        let title = format!(
            "{}: {gained} gained, {lost} lost, {changed} changed, {same} the same",
            self.title
        );
        Table::new(
            &title,
            &[
                "Change",
                "Product",
                "Order",
                "Earlier, dBm",
                "Later, dBm",
                "By, dB",
                "Remark",
            ],
            rows,
        )
    }
}

pub struct Comparison<'a> {
    records: [&'a Record; 2],
    sections: Vec<Section<'a>>,
    /// Each by its test and name.
    checks: Vec<(String, [Option<Check>; 2])>,
    pub notes: Vec<String>,
}

impl<'a> Comparison<'a> {
    /// Each run comes with its [`Record::recognitions`].
    pub fn new(
        records: [&'a Record; 2],
        recognitions: &'a [Vec<(String, Recognition)>; 2],
        tolerance_db: f64,
    ) -> Self {
        let [before, mut after] = [0, 1].map(|side| found(records[side], &recognitions[side]));
        let (mut sections, mut notes) = (Vec::new(), Vec::new());
        let is_only = before.len() == 1 && after.len() == 1;
        for old in &before {
            match after
                .iter()
                .position(|new| is_only || new.title == old.title)
            {
                Some(index) => sections.push(Section::new(old, &after.remove(index), tolerance_db)),
                None => notes.push(format!("Only the earlier run has “{}”.", old.title)),
            }
        }
        notes.extend(
            after
                .iter()
                .map(|new| format!("Only the later run has “{}”.", new.title)),
        );
        for section in &sections {
            notes.extend(section.lone_anomalies().map(|(change, anomaly)| {
                let run = if change == Change::Gained { "later" } else { "earlier" };
                let ([from, to], kind, level) =
                    (anomaly.f1_hz.map(Frequency), anomaly.kind.name(), Level(anomaly.level_dbm));
                format!(
                    "{}: only the {run} run has an anomaly ({kind}) of {level}, for f1 from {from} to {to}.",
                    section.title
                )
            }));
        }
        if !sections.is_empty() {
            notes.push(format!(
                "A product has changed if its level has moved by more than {}.",
                Ratio(tolerance_db)
            ));
        }
        for old in &records[0].params {
            let new = records[1]
                .params
                .iter()
                .find(|new| new.name == old.name && new.value != old.value);
            notes.extend(new.map(|new| {
                format!(
                    "The runs differ in {}: {}, then {}.",
                    old.name, old.text, new.text
                )
            }));
        }
        for (
            name,
            Output {
                value: old,
                text: old_text,
                ..
            },
        ) in &records[0].outputs
        {
            let Some(Output {
                value: new,
                text: new_text,
                ..
            }) = records[1].outputs.get(name)
            else {
                continue;
            };
            let [then, now] = [(old, old_text), (new, new_text)]
                .map(|(value, text)| text.clone().unwrap_or_else(|| value.to_string()));
            if then != now
                && [old, new]
                    .iter()
                    .all(|value| !value.is_array() && !value.is_object())
            {
                notes.push(format!("The output {name} was {then}, then {now}."));
            }
        }
        let mut checks: indexmap::IndexMap<(String, usize), [Option<Check>; 2]> =
            Default::default();
        for (side, record) in records.iter().enumerate() {
            let mut seen = std::collections::HashMap::<String, usize>::new();
            for test in record.tests().iter() {
                for check in test.checks.iter().cloned() {
                    let name = format!("{} / {}", test.name, check.name);
                    let turn = *seen
                        .entry(name.clone())
                        .and_modify(|turn| *turn += 1)
                        .or_default();
                    checks.entry((name, turn)).or_default()[side] = Some(check);
                }
            }
        }
        Self {
            records,
            sections,
            checks: checks
                .into_iter()
                .map(|((name, _), pair)| (name, pair))
                .collect(),
            notes,
        }
    }

    fn runs(&self) -> Table {
        let rows = ["Earlier", "Later"]
            .into_iter()
            .zip(self.records)
            .map(|(side, record)| {
                let header = &record.header;
                let verdict = record.verdict_text();
                let [unit, serial] = [&header.unit, &header.serial]
                    .map(|text| text.clone().unwrap_or_else(|| "–".into()));
                vec![
                    side.into(),
                    header.started.replacen('T', " ", 1),
                    header.procedure.clone(),
                    unit,
                    serial,
                    verdict,
                ]
            });
        Table::new(
            "",
            &[
                "Run",
                "Started",
                "Procedure",
                "Unit",
                "Serial number",
                "Verdict",
            ],
            rows,
        )
    }

    fn check_table(&self) -> Table {
        let rows = self.checks.iter().map(|(name, pair)| {
            let side = |check: &Option<Check>| {
                check.as_ref().map_or(["–".into(), "–".into()], |check| {
                    [check.value_text(), check.outcome().into()]
                })
            };
            [name.clone()]
                .into_iter()
                .chain(pair.iter().flat_map(side))
                .collect()
        });
        Table::new(
            "Checks",
            &["Check", "Earlier", "Verdict", "Later", "Verdict"],
            rows,
        )
    }

    pub fn tables(&self) -> Vec<Table> {
        let checks = Some(self.check_table()).filter(|table| !table.rows.is_empty());
        [self.runs()]
            .into_iter()
            .chain(self.sections.iter().map(Section::table))
            .chain(checks)
            .collect()
    }

    pub fn json(&self) -> Value {
        let products = |change: Change| -> Vec<Value> {
            let pairs = self
                .sections
                .iter()
                .flat_map(|section| section.differing().map(move |pair| (section, pair)));
            let of_kind = pairs.filter(|(_, pair)| pair.change == change).filter_map(|(section, pair)| {
                let line = pair.after.or(pair.before)?;
                let [before, after] = [pair.before, pair.after].map(|line| line.map(|line| line.level_dbm));
                Some(json!({
                    "diagram": section.title, "formula": line.formula(), "kind": line.kind, "z1": line.z1, "z2": line.z2, "z3": line.z3,
                    "z_spurs": line.z_spurs, "offset_hz": line.offset_hz, "before_dbm": before, "after_dbm": after,
                    "near_noise": section.is_near_noise(pair),
                }))
            });
            of_kind.collect()
        };
        let checks: Vec<Value> = self
            .checks
            .iter()
            .map(
                |(name, [before, after])| json!({ "name": name, "before": before, "after": after }),
            )
            .collect();
        let anomalies = self.sections.iter().flat_map(|section| {
            section.lone_anomalies().map(|(change, anomaly)| {
                json!({ "diagram": section.title, "change": format!("{change:?}").to_lowercase(), "anomaly": anomaly })
            })
        });
        json!({
            "anomalies": anomalies.collect::<Vec<_>>(),
            "before": report::summary(self.records[0]), "after": report::summary(self.records[1]),
            "gained": products(Change::Gained), "lost": products(Change::Lost), "changed": products(Change::Changed),
            "checks": checks, "notes": self.notes,
        })
    }

    /// The page, and each difference diagram as a picture of its own.
    pub fn write(&self, folder: &Path) -> Result {
        let marks = if self.records.iter().any(|record| record.header.simulated) {
            " (SIMULATED)"
        } else {
            ""
        };
        let (mut names, mut sections) = (Names::default(), Vec::new());
        for section in &self.sections {
            let mut figure = Value::Null;
            if let Some((diagram, floor)) = &section.difference {
                let picture = plot::render(&Map::difference(
                    &format!("Difference: {}{marks}", section.title),
                    diagram,
                ))?;
                let name = names.take(&format!("difference {}", section.title));
                formats::write_bytes(&folder.join(format!("{name}.png")), &picture.png)?;
                figure = json!({ "svg": BASE64_STANDARD.encode(&picture.svg), "floor": Level(*floor).to_string() });
            }
            sections.push(json!({ "figure": figure, "table": html::table(&section.table()) }));
        }
        let context = json!({
            "title": format!("Comparison of two runs{marks}"), "runs": html::table(&self.runs()), "notes": self.notes,
            "sections": sections, "checks": html::table(&self.check_table()),
        });
        Ok(formats::write_bytes(
            &folder.join(FILE),
            html::page(FILE, include_str!("templates/comparison.html"), context)?,
        )?)
    }
}
