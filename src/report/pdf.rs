//! `report.pdf`: the document that a lab signs.

mod flow;
mod fonts;
mod paint;
mod tables;

use self::{
    flow::{BODY, BOLD, CELL, Flow, INK, LEFT, SMALL, WASH, WIDTH},
    fonts::Style,
    paint::{Graphic, Mark, PdfError},
};
use super::{
    Format, Report, ReportError, Result, captions,
    contents::{self, Contents, is_long},
    figures::{self, Drawn},
    findings::Body,
    setup,
};
use crate::run::{Item, Letterhead, Record, Test, Verdict};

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

fn logo(base64: &str) -> paint::Result<Graphic> {
    contents::logo(base64)
        .ok_or_else(|| PdfError::new("it is damaged"))
        .and_then(|(kind, bytes)| Graphic::new(kind, bytes))
}

/// That a logo, in base64, can be drawn, so that a bad one is refused before a run and not after it.
pub fn check_logo(base64: &str) -> paint::Result {
    paint::document(
        "",
        vec![vec![Mark::Picture {
            area: [0.0, 0.0, 9.0, 9.0],
            graphic: logo(base64)?,
        }]],
    )
    .map(drop)
}

impl Flow {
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

    fn letterhead(&mut self, lab: &Letterhead) -> paint::Result {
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

    fn title(&mut self, record: &Record, contents: &Contents) {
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
        let note = contents
            .verdict_note
            .clone()
            .filter(|_| verdict != Verdict::Done)
            .unwrap_or_default();
        self.write(LEFT + WIDTH - SMALL.width(&note), top - 11.0, note, SMALL);
        self.shade(
            [LEFT + WIDTH - width, top, width, 34.0],
            tone(contents.tone),
        );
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
        if !contents.findings.is_empty() {
            self.heading("Findings", false);
        }
        for sentence in &contents.findings {
            self.paragraph(sentence, Style { size: 9.5, ..BODY });
        }
        self.y += 4.0;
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

    fn item(&mut self, record: &Record, item: &Item, drawn: Option<&Drawn>) -> paint::Result {
        if let Some(drawn) = drawn {
            self.figure(Graphic::new(
                "image/svg+xml",
                drawn.picture.svg.clone().into_bytes(),
            )?);
        }
        match item {
            Item::Section(title) => self.heading(title, true),
            Item::Note(text) | Item::Finding(text) => self.paragraph(text, BODY),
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
            Item::Surface(_)
            | Item::Chart(_)
            | Item::Grid(_)
            | Item::VerdictSubject(_)
            | Item::MainFigure => {}
        }
        Ok(())
    }

    fn signatures(&mut self, record: &Record) {
        let header = &record.header;
        self.heading("Signatures", true);
        self.need(130.0);
        let subject = record
            .verdict_subject()
            .map(|subject| format!(", for {subject}"))
            .unwrap_or_default();
        let scope = if header.bench.is_empty() {
            ""
        } else {
            " The results relate only to the unit tested."
        };
        self.paragraph(
            &format!("Verdict: {}{subject}.{scope}", record.verdict_text()),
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

impl Flow {
    /// What stands before the main figure.
    fn opening(&mut self, record: &Record, contents: &Contents) -> paint::Result {
        for banner in &contents.banners {
            if banner.is_alarm {
                self.alarm(&banner.text)
            } else {
                self.boxed(&banner.text, BOLD, [255, 233, 168])
            }
        }
        self.y += 10.0;
        self.letterhead(&record.header.lab)?;
        self.title(record, contents);
        self.facts(&contents.facts);
        if let Some(reason) = &record.reason {
            self.boxed(reason, CELL, [253, 236, 238]);
        }
        for warning in &contents.warnings {
            self.boxed(warning, CELL, [255, 247, 224]);
        }
        Ok(())
    }

    fn judgement(&mut self, record: &Record, contents: &Contents, tests: &[Test]) {
        if !tests.is_empty() {
            self.checks(tests);
            self.plain(&contents.limits);
        }
        if !record.header.bench.is_empty() {
            self.heading("Uncertainty and decision rule", false);
            self.paragraph(&contents.decision, BODY);
            self.plain(&contents.budget);
        }
    }

    fn appendix(&mut self, contents: &Contents) -> paint::Result {
        if !contents.instruments.rows.is_empty() {
            self.heading("Instruments", true);
            if let Some(svg) = &contents.setup {
                self.figure(Graphic::new("image/svg+xml", svg.clone().into_bytes())?);
                self.paragraph(setup::CAPTION, SMALL);
            }
            self.plain(&contents.instruments);
            self.paragraph(&contents.safe_state, SMALL);
        }
        for (title, table) in [
            ("Settings", &contents.settings),
            ("Traceability", &contents.hashes),
        ] {
            if !table.rows.is_empty() {
                self.heading(title, true);
                self.plain(table);
            }
        }
        self.plain(&contents.libraries);
        Ok(())
    }
}

/// The report's own parts, from the overview to the signatures.
const FIXED_PARTS: usize = 7;

fn compose(report: &Report, figures: &[Option<Drawn>]) -> paint::Result<Vec<u8>> {
    let record = report.record;
    let (header, tests) = (&record.header, record.tests());
    let contents = Contents::of(report, &tests);
    let items = figures::items(record);
    let body = Body::of(record, &items, figures);
    let is_section = |item: &Item| matches!(item, Item::Section(_));

    let mut flow = Flow::new();
    flow.opening(record, &contents)?;
    if is_long(record, &tests) {
        flow.reserve_contents(FIXED_PARTS + items.iter().filter(|item| is_section(item)).count());
    }
    if let Some((item, drawn)) = body.main {
        flow.item(record, item, drawn.as_ref())?;
    }
    flow.overview(&contents.overview);
    if !contents.checks_come_last {
        flow.judgement(record, &contents, &tests);
    }
    if !contents.outputs.is_empty() || body.rest.first().is_some_and(|(item, _)| !is_section(item))
    {
        flow.heading("Results", true);
        flow.facts(&contents.outputs);
    }
    for (item, drawn) in body.rest {
        flow.item(record, item, drawn.as_ref())?;
    }
    if contents.checks_come_last {
        flow.judgement(record, &contents, &tests);
    }
    flow.appendix(&contents)?;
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
    compose(report, figures)
        .map_err(|problem| ReportError::Render(Format::Pdf.file(), problem.to_string()))
}
