//! A diagram as a relief, as in the paper's Fig. 3.
//!
//! plotters' own surfaces have no depth order and would be megabytes of polygons, so the relief
//! is painted from back to front into a raster.

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, VPos},
};

use super::{
    Area, Drawing, Drawn, Frame, INK, RULE, Raster, axis::Axis, font, line, map::highest,
    palette::Palette, title,
};
use crate::{data::Diagram, units::Unit};

const FRAME: Frame = Frame {
    left: 0,
    top: 0,
    width: 1240,
    height: 800,
};
/// In pixels: the near left corner of the base, and the edges along the columns, f1 and level.
const ORIGIN: (f64, f64) = (110.0, 620.0);
const ACROSS: (f64, f64) = (740.0, 90.0);
const DEEP: (f64, f64) = (230.0, -420.0);
const UP: f64 = -150.0;

pub struct Surface<'a> {
    title: &'a str,
    diagram: &'a Diagram,
    palette: Palette,
    x: Axis,
    y: Axis,
    z: Axis,
}

fn project(x: f64, y: f64, z: f64) -> (i32, i32) {
    (
        (ORIGIN.0 + x * ACROSS.0 + y * DEEP.0).round() as i32,
        (ORIGIN.1 + x * ACROSS.1 + y * DEEP.1 + z * UP).round() as i32,
    )
}

impl<'a> Surface<'a> {
    pub fn new(title: &'a str, diagram: &'a Diagram, threshold: Option<f64>) -> Self {
        let palette = Palette::new(diagram, threshold);
        let x = Axis::of_cells(diagram.column_name(), diagram.columns());
        let z = Axis::new("Level", Some(Unit::Dbm), [palette.low, palette.high]);
        Self {
            title,
            diagram,
            palette,
            x,
            y: Axis::of_rows("f1", diagram),
            z,
        }
    }

    fn tick_count(&self, axis: &Axis) -> usize {
        if std::ptr::eq(axis, &self.z) { 5 } else { 9 }
    }

    /// The base and the two far walls.
    fn draw_grid<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let shares = |axis: &Axis| {
            axis.ticks(self.tick_count(axis))
                .into_iter()
                .map(|(share, _)| share)
                .chain([0.0, 1.0])
        };
        let path = |points: [(f64, f64, f64); 3]| {
            area.draw(&PathElement::new(
                points.map(|(x, y, z)| project(x, y, z)),
                RULE,
            ))
        };
        shares(&self.x).try_for_each(|x| path([(x, 0.0, 0.0), (x, 1.0, 0.0), (x, 1.0, 1.0)]))?;
        shares(&self.y).try_for_each(|y| path([(1.0, y, 0.0), (0.0, y, 0.0), (0.0, y, 1.0)]))?;
        shares(&self.z).try_for_each(|z| path([(0.0, 0.0, z), (0.0, 1.0, z), (1.0, 1.0, z)]))
    }
}

impl Drawing for Surface<'_> {
    fn size(&self) -> (u32, u32) {
        (FRAME.width as u32, FRAME.height as u32)
    }

    fn raster(&self) -> Option<Raster> {
        let mut raster = Raster::white(FRAME);
        self.draw_grid(
            &BitMapBackend::with_buffer(&mut raster.pixels, self.size()).into_drawing_area(),
        )
        .ok()?;
        let (across, deep) = (ACROSS.0 as i32, 603);
        let columns = self.x.cells_by_pixel(self.diagram.columns(), across);
        // Light falls from the left, and a darker crest parts each ridge from those behind.
        let column = |light: f64| -> Vec<[u8; 3]> {
            (0..=-UP as i32)
                .map(|up| {
                    self.palette
                        .color(f64::from(up) / -UP)
                        .map(|part| (f64::from(part) * light) as u8)
                })
                .collect()
        };
        let [lit, shaded, crest] = [1.0, 0.86, 0.6].map(column);
        let (mut shown, mut heights) = (None, Vec::new());
        for (j, rows) in self
            .y
            .rows_by_pixel(self.diagram, deep)
            .into_iter()
            .enumerate()
            .rev()
        {
            if shown.replace(rows.clone()) != Some(rows.clone()) {
                heights = columns
                    .iter()
                    .map(|columns| self.palette.share(highest(self.diagram, &rows, columns)))
                    .collect();
            }
            for (i, &height) in heights
                .iter()
                .enumerate()
                .filter(|(_, height)| **height >= 0.0)
            {
                let (x, base) = project(
                    (i as f64 + 0.5) / f64::from(across),
                    (j as f64 + 0.5) / f64::from(deep),
                    0.0,
                );
                let top = ((height * -UP) as usize).min(lit.len() - 1);
                let in_shade = heights.get(i + 1).is_none_or(|&next| next < height - 0.02);
                let [side, tip] = if in_shade {
                    [&shaded, &shaded]
                } else {
                    [&lit, &crest]
                };
                (0..)
                    .zip(side[..top].iter().chain([&tip[top]]))
                    .for_each(|(up, &color)| raster.set(x, base - up, color));
            }
        }
        Some(raster)
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        title(area, self.title, ORIGIN.0 as i32)?;
        // Each axis: where a share of it lies, the way that its ticks point, and how their text hangs.
        type Edge<'e> = (
            &'e Axis,
            fn(f64) -> (i32, i32),
            (i32, i32),
            HPos,
            (i32, i32),
        );
        let edges: [Edge; 3] = [
            (
                &self.x,
                |x| project(x, 0.0, 0.0),
                (-2, 7),
                HPos::Center,
                (-20, 58),
            ),
            (
                &self.y,
                |y| project(1.0, y, 0.0),
                (7, 1),
                HPos::Left,
                (120, 30),
            ),
            (
                &self.z,
                |z| project(0.0, 0.0, z),
                (-6, 0),
                HPos::Right,
                (-30, -100),
            ),
        ];
        for (axis, at, (dx, dy), anchor, (label_x, label_y)) in edges {
            line(area, at(0.0), at(1.0), INK)?;
            for (share, text) in axis.ticks(self.tick_count(axis)) {
                let (x, y) = at(share);
                line(area, (x, y), (x + dx, y + dy), INK)?;
                area.draw_text(
                    &text,
                    &font(18, anchor, VPos::Center),
                    (x + 2 * dx, y + 3 * dy),
                )?;
            }
            area.draw_text(
                &axis.label,
                &font(20, HPos::Center, VPos::Center),
                (at(0.5).0 + label_x, at(0.5).1 + label_y),
            )?;
        }
        Ok(())
    }
}
