//! `report.pdf`: the document that a lab signs.

mod flow;
mod fonts;
mod paint;

use self::{
    flow::{BODY, BOLD, CELL, Cell, Flow, INK, LEFT, Row, SMALL, WASH, WIDTH},
    fonts::Style,
    paint::{Graphic, Mark},
};
use super::{
    Format, Report, ReportError, Result,
    captions::{self, LineNotes},
    contents::{self, Contents},
    figures::{self, Drawn},
    tables,
};
use crate::{
    data::Recognition,
    run::{Item, Letterhead, Record, Table, Test, Verdict},
};

const WHITE: [u8; 3] = [255; 3];
const ALARM: [u8; 3] = [184, 30, 45];

fn tone(verdict: Verdict) -> [u8; 3] {
    match verdict {
        Verdict::Skipped => [91, 102, 115],
        Verdict::Done => [47, 93, 138],
        Verdict::Pass => [28, 122, 67],
        Verdict::Inconclusive => [154, 98, 0],
        Verdict::Fail | Verdict::Error => ALARM,
        Verdict::Aborted => [91, 74, 134],
    }
}

fn logo(base64: &str) -> std::result::Result<Graphic, String> {
    contents::logo(base64)
        .ok_or("it is damaged".to_owned())
        .and_then(|(kind, bytes)| Graphic::new(kind, bytes))
}

/// That a logo, in base64, can be drawn, so that a bad one is refused before a run and not after it.
pub fn check_logo(base64: &str) -> std::result::Result<(), String> {
    paint::document(
        "",
        vec![vec![Mark::Picture {
            area: [0.0, 0.0, 9.0, 9.0],
            graphic: logo(base64)?,
        }]],
    )
    .map(drop)
}

fn cell(text: &str) -> Cell {
    vec![(text.to_owned(), CELL)]
}

fn rows_of(table: &Table) -> Vec<Row> {
    table
        .rows
        .iter()
        .map(|row| Row {
            cells: row.iter().map(|text| cell(text)).collect(),
            is_group: false,
        })
        .collect()
}

fn group(text: &str) -> Cell {
    vec![(
        text.to_owned(),
        Style {
            is_bold: true,
            ..CELL
        },
    )]
}

impl Flow {
    fn rows_as(&mut self, table: &Table, rows: &[Row]) {
        if !rows.is_empty() && !table.columns.is_empty() {
            self.heading(&table.title, false);
            let flush_right: Vec<bool> = (0..table.columns.len())
                .map(|column| tables::is_numeric(table, column))
                .collect();
            self.table(&table.columns, &flush_right, rows);
        }
    }

    fn plain(&mut self, table: &Table) {
        self.rows_as(table, &rows_of(table));
    }

    fn alarm(&mut self, text: &str) {
        self.boxed(
            text,
            Style {
                color: WHITE,
                ..BOLD
            },
            ALARM,
        );
    }

    fn letterhead(&mut self, lab: &Letterhead) -> std::result::Result<(), String> {
        let (top, mut left, mut bottom) = (self.y, LEFT, self.y);
        if let Some(logo) = lab.logo.as_deref().map(logo).transpose()? {
            let width = (40.0 * logo.aspect()).min(160.0);
            (left, bottom) = (LEFT + width + 12.0, top + width / logo.aspect());
            self.place([LEFT, top, width, bottom - top], logo);
        }
        for (text, style) in [
            (&lab.name, Style { size: 12.0, ..BOLD }),
            (&lab.address, SMALL),
        ] {
            self.column(
                text.as_deref().unwrap_or_default(),
                style,
                left,
                LEFT + WIDTH - left,
            );
        }
        self.y = self.y.max(bottom)
            + if *lab == Letterhead::default() {
                4.0
            } else {
                14.0
            };
        Ok(())
    }

    fn title(&mut self, record: &Record) {
        let (header, verdict) = (&record.header, record.verdict());
        let partial = if header.partial { " (PARTIAL)" } else { "" };
        let (word, style) = (
            verdict.name().to_uppercase() + partial,
            Style {
                size: 15.0,
                is_bold: true,
                color: WHITE,
            },
        );
        self.need(60.0);
        let (top, width) = (self.y, style.width(&word) + 28.0);
        self.shade([LEFT + WIDTH - width, top, width, 34.0], tone(verdict));
        self.write(LEFT + WIDTH - width + 14.0, top + 7.5, word, style);
        self.column(
            &format!("Test report · {}", header.procedure),
            Style { size: 8.0, ..SMALL },
            LEFT,
            WIDTH - width - 12.0,
        );
        self.column(
            &header.title,
            Style { size: 15.0, ..BOLD },
            LEFT,
            WIDTH - width - 12.0,
        );
        self.y += 8.0;
        self.paragraph(
            &header.description,
            Style {
                color: SMALL.color,
                ..BODY
            },
        );
        if verdict == Verdict::Done {
            self.paragraph("No limits were checked.", BODY);
        }
    }

    /// Names and values, in two columns where they are short enough.
    fn facts(&mut self, facts: &[(impl AsRef<str>, String)]) {
        let label = facts
            .iter()
            .map(|(name, _)| SMALL.width(name.as_ref()))
            .fold(50.0, f32::max)
            .min(200.0)
            + 14.0;
        let fits = |(_, value): &(_, String)| {
            !value.contains('\n') && label + BOLD.width(value) < WIDTH / 2.0 - 6.0
        };
        let columns = if facts.iter().all(fits) { 2 } else { 1 };
        for row in facts.chunks(columns) {
            let width = WIDTH / columns as f32;
            let lines: Vec<_> = row
                .iter()
                .map(|(name, value)| {
                    [
                        SMALL.wrap(name.as_ref(), label - 10.0),
                        BOLD.wrap(value, width - label - 4.0),
                    ]
                })
                .collect();
            for line in 0..lines.iter().flatten().map(Vec::len).max().unwrap_or(0) {
                self.need(15.0);
                self.shade([LEFT, self.y, WIDTH, 15.0], WASH);
                for (column, [name, value]) in lines.iter().enumerate() {
                    let left = LEFT + column as f32 * width;
                    self.write(
                        left + 6.0,
                        self.y + 3.5,
                        name.get(line).cloned().unwrap_or_default(),
                        SMALL,
                    );
                    self.write(
                        left + label,
                        self.y + 2.0,
                        value.get(line).cloned().unwrap_or_default(),
                        BOLD,
                    );
                }
                self.y += 14.5;
            }
        }
        self.y += 6.0;
    }

    fn overview(&mut self, table: &Table) {
        let mut rows = rows_of(table);
        for (text, style) in rows
            .iter_mut()
            .filter_map(|row| row.cells.last_mut())
            .flatten()
        {
            let verdict = serde_json::from_value(text.to_lowercase().into()).unwrap_or_default();
            *style = Style {
                is_bold: true,
                color: tone(verdict),
                ..CELL
            };
        }
        if !rows.is_empty() {
            self.heading("Overview", true);
            self.rows_as(table, &rows);
        }
    }

    fn checks(&mut self, tests: &[Test]) {
        let has_uncertainty = tests
            .iter()
            .flat_map(|test| &test.checks)
            .any(|check| check.uncertainty.is_some());
        let word = |text: &str, verdict| {
            vec![(
                text.to_owned(),
                Style {
                    is_bold: true,
                    color: tone(verdict),
                    ..CELL
                },
            )]
        };
        let mut rows = Vec::new();
        for test in tests {
            rows.push(Row {
                cells: vec![
                    group(&test.title()),
                    word(&test.verdict.name().to_uppercase(), test.verdict),
                ],
                is_group: true,
            });
            rows.extend(test.checks.iter().map(|check| {
                let name = cell(&check.name)
                    .into_iter()
                    .chain(check.remark().map(|remark| (remark, SMALL)))
                    .collect();
                let uncertainty =
                    has_uncertainty.then(|| check.uncertainty_text().unwrap_or_else(|| "–".into()));
                let figures = [check.value_text(), check.limit_text(), check.margin_text()]
                    .into_iter()
                    .chain(uncertainty);
                let cells = [name]
                    .into_iter()
                    .chain(figures.map(|text| cell(&text)))
                    .chain([word(check.outcome(), check.verdict)]);
                Row {
                    cells: cells.collect(),
                    is_group: false,
                }
            }));
        }
        let columns = ["Check", "Value", "Limit", "Margin"]
            .into_iter()
            .chain(has_uncertainty.then_some("Uncertainty"))
            .chain(["Verdict"]);
        let (columns, flush_right): (Vec<String>, Vec<bool>) = columns
            .map(|name| (name.into(), !["Check", "Verdict"].contains(&name)))
            .unzip();
        self.heading("Checks", true);
        self.table(&columns, &flush_right, &rows);
    }

    fn lines(&mut self, found: &Recognition) {
        let (table, notes) = (tables::lines(found), LineNotes::of(found));
        notes.alarm.into_iter().for_each(|text| self.alarm(text));
        let mut rows = rows_of(&table);
        if notes.shown < rows.len() {
            rows.insert(
                notes.shown,
                Row {
                    cells: vec![group(&notes.rest)],
                    is_group: true,
                },
            );
        }
        if rows.is_empty() {
            self.paragraph("No line stands out from the noise.", BODY);
        }
        self.rows_as(&table, &rows);
        self.paragraph(&notes.method, SMALL);
        self.plain(&tables::anomalies(found));
    }

    fn item(
        &mut self,
        record: &Record,
        item: &Item,
        drawn: Option<&Drawn>,
    ) -> std::result::Result<(), String> {
        if let Some(drawn) = drawn {
            self.figure(Graphic::new(
                "image/svg+xml",
                drawn.picture.svg.clone().into_bytes(),
            )?);
        }
        match item {
            Item::Section(title) => self.heading(title, true),
            Item::Note(text) => self.paragraph(text, BODY),
            Item::Table(table) => self.plain(table),
            Item::Lines { title, recognition } => {
                self.heading(title, false);
                self.lines(recognition);
            }
            Item::Map(map) => {
                let conditions = record
                    .diagrams
                    .get(map.diagram)
                    .map(captions::conditions)
                    .unwrap_or_default();
                self.paragraph(
                    &conditions
                        .iter()
                        .map(|(name, value)| format!("{name}: {value}"))
                        .collect::<Vec<_>>()
                        .join(" · "),
                    SMALL,
                );
                map.recognition.iter().for_each(|found| self.lines(found));
            }
            Item::Surface(_) | Item::Chart(_) | Item::Grid(_) => {}
        }
        Ok(())
    }

    fn signatures(&mut self, record: &Record) {
        let header = &record.header;
        self.heading("Signatures", true);
        self.need(130.0);
        self.paragraph(
            &format!(
                "Verdict: {}. The results relate only to the unit tested.",
                record.verdict_text()
            ),
            BODY,
        );
        for (role, name) in [
            ("Tested by", header.operator.as_deref()),
            ("Approved by", None),
        ] {
            self.y += 30.0;
            let name = BODY
                .wrap(name.unwrap_or_default(), 170.0)
                .into_iter()
                .next()
                .unwrap_or_default();
            self.write(LEFT, self.y - 13.0, name, BODY);
            for (label, left, width) in [
                (role, 0.0, 170.0),
                ("Date", 190.0, 100.0),
                ("Signature", 310.0, WIDTH - 310.0),
            ] {
                self.shade([LEFT + left, self.y, width, 0.6], INK);
                self.write(LEFT + left, self.y + 2.0, label.into(), SMALL);
            }
            self.y += 14.0;
        }
        self.y += 6.0;
        self.paragraph("End of the report.", SMALL);
    }
}

fn compose(report: &Report, figures: &[Option<Drawn>]) -> std::result::Result<Vec<u8>, String> {
    let (record, header, tests) = (report.record, &report.record.header, report.record.tests());
    let (contents, items, mut flow) = (
        Contents::of(report, &tests),
        figures::items(record),
        Flow::new(),
    );
    for banner in &contents.banners {
        if banner.is_alarm {
            flow.alarm(&banner.text)
        } else {
            flow.boxed(&banner.text, BOLD, [255, 233, 168])
        }
    }
    flow.y += 6.0;
    flow.letterhead(&header.lab)?;
    flow.title(record);
    flow.facts(&contents.facts);
    record
        .reason
        .iter()
        .for_each(|reason| flow.boxed(reason, CELL, [253, 236, 238]));
    contents
        .warnings
        .iter()
        .for_each(|warning| flow.boxed(warning, CELL, [255, 247, 224]));
    flow.overview(&contents.overview);
    if !tests.is_empty() {
        flow.checks(&tests);
        flow.plain(&contents.limits);
    }
    flow.heading("Uncertainty and decision rule", false);
    flow.paragraph(&contents.decision, BODY);
    flow.plain(&contents.budget);
    if !contents.outputs.is_empty()
        || items
            .first()
            .is_some_and(|item| !matches!(item, Item::Section(_)))
    {
        flow.heading("Results", true);
        flow.facts(&contents.outputs);
    }
    items
        .iter()
        .zip(figures)
        .try_for_each(|(item, drawn)| flow.item(record, item, drawn.as_ref()))?;
    for (title, table, note) in [
        ("Instruments", &contents.instruments, &*contents.safe_state),
        ("Settings", &contents.settings, ""),
        ("Traceability", &contents.hashes, ""),
    ] {
        if !table.rows.is_empty() {
            flow.heading(title, true);
            flow.plain(table);
            flow.paragraph(note, SMALL);
        }
    }
    flow.plain(&contents.libraries);
    flow.signatures(record);
    let verdict = record.verdict_text();
    let head: Vec<&str> = [
        Some(&verdict),
        header.serial.as_ref(),
        Some(&header.title),
        header.lab.name.as_ref(),
    ]
    .into_iter()
    .flatten()
    .map(String::as_str)
    .collect();
    paint::document(
        &header.title,
        flow.finish(&head.join(" · "), &contents.footer),
    )
}

pub fn render(report: &Report, figures: &[Option<Drawn>]) -> Result<Vec<u8>> {
    compose(report, figures).map_err(|problem| ReportError::Render(Format::Pdf.file(), problem))
}
