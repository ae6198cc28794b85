//! The `data` folder: what the script saved, every diagram that it measured, and tables of lines.

use std::io;

use super::{Names, Report, Result, tables};
use crate::{
    formats::{diagram_csv, npz, table_csv},
    run::{Figure, Item, Rows, Saved, Table},
};

impl Report<'_> {
    fn put_diagram(&self, stem: &str, rows: Option<&Rows>) -> Result {
        let Some(Ok(diagram)) = rows.map(Rows::diagram) else {
            return Ok(());
        };
        self.put(&format!("{stem}.csv"), |file| {
            diagram_csv::write(&diagram, file)
        })?;
        self.put(&format!("{stem}.npz"), |file| {
            npz::write_diagram(&diagram, file)
        })
    }

    fn put_table(&self, stem: &str, table: &Table) -> Result {
        self.put(&format!("{stem}.csv"), |file| {
            table_csv::write(
                [&table.columns].into_iter().chain(&table.rows).cloned(),
                file,
            )
        })
    }

    pub(super) fn write_data(&self) -> Result {
        let (record, mut names) = (self.record, Names::default());
        let mut stem = |name: &str| format!("data/{}", names.take(name));
        // What the script saved goes first, so that it gets the names that it asked for.
        for (name, data) in &record.saved {
            let stem = stem(name);
            match data {
                Saved::Diagram(id) => self.put_diagram(&stem, record.diagrams.get(*id))?,
                Saved::Trace(trace) => {
                    self.put(&format!("{stem}.csv"), |file| {
                        table_csv::write_trace(trace, file)
                    })?;
                    self.put(&format!("{stem}.npz"), |file| npz::write_trace(trace, file))?;
                }
                Saved::Table(table) => self.put_table(&stem, table)?,
                Saved::Json(value) => {
                    self.put(&format!("{stem}.json"), |file| {
                        serde_json::to_writer_pretty(file, value).map_err(io::Error::from)
                    })?;
                }
            }
        }
        for rows in &record.diagrams {
            rows.head
                .name
                .iter()
                .try_for_each(|name| self.put_diagram(&stem(name), Some(rows)))?;
        }
        for item in &record.items {
            if let Item::Lines { title, recognition }
            | Item::Map(Figure {
                title,
                recognition: Some(recognition),
                ..
            }) = item
            {
                self.put_table(
                    &stem(&format!("{title} lines")),
                    &tables::lines_as_data(recognition),
                )?;
            }
        }
        Ok(())
    }
}
