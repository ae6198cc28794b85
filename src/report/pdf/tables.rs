//! The PDF's tables: of checks, of lines, and a script's own.

use super::{
    flow::{BODY, CELL, Cell, Flow, Row, SMALL},
    fonts::Style,
    tone,
};
use crate::{
    data::Recognition,
    report::{captions::LineNotes, columns, tables},
    run::{Table, Test},
};

fn cell(text: &str) -> Cell {
    vec![(text.to_owned(), CELL)]
}

fn rows_of(table: &Table) -> Vec<Row> {
    columns::aligned(table)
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
                .map(|column| columns::is_numeric(table, column))
                .collect();
            self.table(&table.columns, &flush_right, rows);
        }
    }

    pub(super) fn plain(&mut self, table: &Table) {
        self.rows_as(table, &rows_of(table));
    }

    pub(super) fn overview(&mut self, table: &Table) {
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

    pub(super) fn checks(&mut self, tests: &[Test]) {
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
                    .map(columns::fixed_decibels)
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

    pub(super) fn lines(&mut self, found: &Recognition) {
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
}
