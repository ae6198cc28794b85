//! Linear axes with round ticks, labelled in a fitting multiple of their unit.

use std::ops::Range;

use plotters::{
    coord::{ranged1d::Ranged, types::RangedCoordf64},
    prelude::*,
    style::text_anchor::{HPos, VPos},
};

use super::{Area, Drawn, Frame, INK, RULE, font, line, printable};
use crate::{
    data::{Diagram, ends, nearest_index},
    units::Unit,
};

pub struct Axis {
    pub range: [f64; 2],
    pub label: String,
    scale: f64,
}

impl Axis {
    pub fn new(name: &str, unit: Option<Unit>, [low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let range = match high - low {
            span if !(span.is_finite() && size < 1e100) => [0.0, 1.0],
            span if span > size * 1e-12 && span > 1e-100 => [low, high],
            _ => [low - (size * 1e-3).max(1.0), high + (size * 1e-3).max(1.0)],
        };
        // 1850 MHz is easier to read than 1.85 GHz, and far easier than 1.85001.
        let narrow = unit == Some(Unit::Hz) && size >= 1e9 && range[1] - range[0] < 2e9;
        let (scale, symbol) = unit.map_or((1.0, ""), |unit| {
            unit.scale(if narrow { 1e6 } else { size })
        });
        let label = match (printable(name, 60), symbol) {
            (name, "") => name,
            (name, _) if name.is_empty() => symbol.to_owned(),
            (name, _) => format!("{name}, {symbol}"),
        };
        Self {
            range,
            label,
            scale,
        }
    }

    /// For the cells of a diagram, each of which reaches half way to its neighbour.
    pub fn of_cells(name: &str, centres: &[f64]) -> Self {
        let range = match centres {
            [first, second, ..] => [
                first - (second - first) / 2.0,
                1.5 * centres[centres.len() - 1] - 0.5 * centres[centres.len() - 2],
            ],
            _ => ends(centres),
        };
        Self::new(name, Some(Unit::Hz), range)
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0])
    }

    /// For each of `pixels`, the cells that it shows: all that lie within it, or else the nearest.
    pub fn cells_by_pixel(&self, centres: &[f64], pixels: i32) -> Vec<Range<usize>> {
        let at = |pixel: f64| {
            self.range[0] + (self.range[1] - self.range[0]) * pixel / f64::from(pixels)
        };
        let cells = |pixel: f64| {
            let [first, after] = [pixel, pixel + 1.0]
                .map(|edge| centres.partition_point(|&centre| centre < at(edge)));
            let nearest = nearest_index(centres, at(pixel + 0.5));
            if first < after {
                first..after
            } else {
                nearest..nearest + 1
            }
        };
        (0..pixels).map(f64::from).map(cells).collect()
    }

    /// As [`Self::cells_by_pixel`] for a diagram's rows, but with none for the ground between rows that lie far apart.
    pub fn rows_by_pixel(&self, diagram: &Diagram, pixels: i32) -> Vec<Range<usize>> {
        let mut rows = self.cells_by_pixel(diagram.f1(), pixels);
        if let Some(step) = diagram.fine_step() {
            let pixel_of = |hz: f64| self.share(hz) * f64::from(pixels);
            let half = (pixel_of(self.range[0] + step) / 2.0).clamp(2.0, 3.0);
            let is_far = |pixel: usize, row: usize| {
                (pixel_of(diagram.f1()[row]) - pixel as f64 - 0.5).abs() > half
            };
            rows.iter_mut()
                .enumerate()
                .filter(|(pixel, rows)| is_far(*pixel, rows.start))
                .for_each(|(_, rows)| *rows = 0..0);
        }
        rows
    }

    /// For a diagram's f1. Where its rows lie far apart, the outer ones do not reach further than the others.
    pub fn of_rows(name: &str, diagram: &Diagram) -> Self {
        let [low, high] = ends(diagram.f1());
        match diagram.fine_step() {
            Some(_) => Self::new(
                name,
                Some(Unit::Hz),
                [low - 0.006 * (high - low), high + 0.006 * (high - low)],
            ),
            None => Self::of_cells(name, diagram.f1()),
        }
    }

    /// Up to `most` round values, each as its share of the axis and its text.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let values = RangedCoordf64::from(self.range[0] / self.scale..self.range[1] / self.scale)
            .key_points(most);
        let step = values
            .windows(2)
            .next()
            .map_or(1.0, |pair| pair[1] - pair[0]);
        let decimals = (-step.log10() - 1e-6).ceil().clamp(0.0, 12.0) as usize;
        let text = |value: f64| {
            format!(
                "{:.decimals$}",
                if value.abs() < step * 1e-6 {
                    0.0
                } else {
                    value
                }
            )
            .replace('-', "−")
        };
        values
            .into_iter()
            .map(|value| (self.share(value * self.scale), text(value)))
            .collect()
    }
}

impl Frame {
    /// The pixel at these shares of the width and the height, the origin being at the bottom left.
    pub(super) fn at(self, x: f64, y: f64) -> (i32, i32) {
        let scaled =
            |share: f64, length: i32| (share.clamp(-1.0, 2.0) * f64::from(length)).round() as i32;
        (
            self.left + scaled(x, self.width),
            self.top + self.height - scaled(y, self.height),
        )
    }

    pub(super) fn draw_axes<B: DrawingBackend>(
        self,
        area: &Area<B>,
        x: &Axis,
        y: &Axis,
        grid: bool,
    ) -> Drawn<B> {
        let long_labels = x.ticks(11).iter().any(|(_, text)| text.len() > 8);
        for (share, text) in x.ticks(if long_labels { 7 } else { 11 }) {
            let (px, py) = self.at(share, 0.0);
            if grid {
                line(area, (px, py), (px, self.top), RULE)?;
            }
            line(area, (px, py), (px, py + 6), INK)?;
            area.draw_text(&text, &font(18, HPos::Center, VPos::Center), (px, py + 20))?;
        }
        for (share, text) in y.ticks(10) {
            let (px, py) = self.at(0.0, share);
            if grid {
                line(area, (px, py), (px + self.width, py), RULE)?;
            }
            line(area, (px - 6, py), (px, py), INK)?;
            area.draw_text(&text, &font(18, HPos::Right, VPos::Center), (px - 10, py))?;
        }
        let (middle_x, middle_y) = self.at(0.5, 0.5);
        area.draw_text(
            &x.label,
            &font(20, HPos::Center, VPos::Center),
            (middle_x, self.top + self.height + 50),
        )?;
        area.draw_text(
            &y.label,
            &font(20, HPos::Center, VPos::Center).transform(FontTransform::Rotate270),
            (16, middle_y),
        )?;
        area.draw(&Rectangle::new([self.at(0.0, 1.0), self.at(1.0, 0.0)], INK))
    }
}
