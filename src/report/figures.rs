//! Draws a run's figures, and what the HTML report needs to make a diagram answer the pointer.

use std::borrow::Cow;

use base64::prelude::*;
use rayon::prelude::*;
use serde::Serialize;

use super::Result;
use crate::{
    data::Diagram,
    plot::{self, Frame, Map, Picture, Surface},
    run::{Figure, Item, Record},
};

/// A larger diagram is thinned for the pointer's read-out, which keeps the report small.
const MAX_HOVER_CELLS: usize = 1_000_000;

pub struct Drawn {
    pub title: String,
    pub picture: Picture,
    pub overlay: Option<Overlay>,
}

#[derive(Serialize)]
pub struct Overlay {
    pub size: (u32, u32),
    pub threshold: f64,
    /// One for each component.
    pub segments: Vec<Option<[(f64, f64); 2]>>,
    pub hover: Hover,
}

#[derive(Serialize)]
pub struct Hover {
    frame: Frame,
    ranges: [[f64; 2]; 2],
    across: &'static str,
    f1: Vec<f64>,
    columns: Vec<f64>,
    /// Little-endian 16-bit hundredths of a dB in base64, row by row. The least value is a gap.
    levels: String,
}

fn hover(diagram: &Diagram, map: &Map) -> Hover {
    let stride = (diagram.levels().len() as f64 / MAX_HOVER_CELLS as f64)
        .sqrt()
        .ceil() as usize;
    let thinned = |axis: &[f64]| axis.iter().copied().step_by(stride).collect();
    let levels = (0..diagram.f1().len())
        .step_by(stride)
        .flat_map(|row| diagram.row(row).iter().step_by(stride));
    let bytes: Vec<u8> = levels
        .flat_map(|dbm| {
            if dbm.is_nan() {
                i16::MIN
            } else {
                (dbm * 100.0).round() as i16
            }
            .to_le_bytes()
        })
        .collect();
    Hover {
        frame: Map::FRAME,
        ranges: map.ranges(),
        across: diagram.column_name(),
        f1: thinned(diagram.f1()),
        columns: thinned(diagram.columns()),
        levels: BASE64_STANDARD.encode(bytes),
    }
}

/// The script's items, and then a map of each diagram that it measured but never got to plot.
pub fn items(record: &Record) -> Vec<Cow<'_, Item>> {
    let is_plotted = |id: usize| {
        record
            .items
            .iter()
            .any(|item| matches!(item, Item::Map(f) | Item::Surface(f) if f.diagram == id))
    };
    let unplotted = record
        .diagrams
        .iter()
        .enumerate()
        .filter(|(id, _)| !is_plotted(*id))
        .filter_map(|(diagram, rows)| {
            let (name, measured, planned) = (
                rows.head.name.as_ref()?,
                rows.f1.len(),
                rows.head.planned_rows,
            );
            let title = if measured < planned {
                format!("{name}: {measured} of {planned} rows")
            } else {
                name.clone()
            };
            Some(Item::Map(Figure {
                title,
                diagram,
                threshold_dbm: None,
                recognition: None,
            }))
        });
    let mut items = Vec::new();
    for (index, item) in record.items.iter().enumerate() {
        items.push(Cow::Borrowed(item));
        let call = record.calls.iter().find(|call| call.items.start == index);
        items.extend(
            call.map(super::overview::particulars)
                .filter(|text| !text.is_empty())
                .map(|text| Cow::Owned(Item::Note(text))),
        );
    }
    items.into_iter().chain(unplotted.map(Cow::Owned)).collect()
}

pub fn draw(record: &Record, item: &Item) -> Result<Option<Drawn>> {
    // A picture may leave the report, and must not then pass for a measurement.
    let marked = |title: &str| {
        if record.header.simulated {
            format!("{title} (SIMULATED)")
        } else {
            title.to_owned()
        }
    };
    let diagram = |figure: &Figure| {
        record
            .diagrams
            .get(figure.diagram)
            .and_then(|rows| rows.diagram().ok())
    };
    let (title, picture, overlay) = match item {
        Item::Chart(chart) => (
            &chart.title,
            plot::render(&plot::Chart {
                title: marked(&chart.title),
                ..chart.with_failures_marked()
            })?,
            None,
        ),
        Item::Grid(grid) => {
            let title = marked(&grid.title);
            (
                &grid.title,
                plot::render(&plot::Grid {
                    title,
                    ..grid.clone()
                })?,
                None,
            )
        }
        Item::Surface(figure) => {
            let Some(diagram) = diagram(figure) else {
                return Ok(None);
            };
            (
                &figure.title,
                plot::render(&Surface::new(
                    &marked(&figure.title),
                    &diagram,
                    figure.threshold_dbm,
                ))?,
                None,
            )
        }
        Item::Map(figure) => {
            let Some(diagram) = diagram(figure) else {
                return Ok(None);
            };
            let title = marked(&figure.title);
            let map = Map::new(
                &title,
                &diagram,
                figure.threshold_dbm,
                figure.recognition.as_ref(),
            );
            let segments = figure
                .recognition
                .iter()
                .flat_map(|found| &found.components)
                .map(|c| map.segment(c))
                .collect();
            let overlay = Overlay {
                size: Map::SIZE,
                threshold: map.threshold(),
                segments,
                hover: hover(&diagram, &map),
            };
            (&figure.title, plot::render(&map)?, Some(overlay))
        }
        _ => return Ok(None),
    };
    Ok(Some(Drawn {
        title: title.clone(),
        picture,
        overlay,
    }))
}

/// One entry for each of [`items`].
pub fn render(record: &Record) -> Result<Vec<Option<Drawn>>> {
    items(record)
        .par_iter()
        .map(|item| draw(record, item))
        .collect()
}
