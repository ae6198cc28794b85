//! The double-frequency diagram: a colour map with its lines numbered, as in the paper's Fig. 4.

use plotters::{
    element::DashedPathElement,
    prelude::*,
    style::text_anchor::{HPos, VPos},
};

use super::{
    ALERT, Area, Drawing, Drawn, Frame, INK, Raster, axis::Axis, font, line, palette::Palette,
    title,
};
use crate::{
    data::{Anomaly, Component, Diagram, Recognition, ends},
    units::{Level, Unit},
};

const BADGE: i32 = 12;
const GUIDE: RGBColor = RGBColor(120, 126, 134);
const MISSING: [u8; 3] = [225, 225, 225];

pub struct Map<'a> {
    title: &'a str,
    diagram: &'a Diagram,
    recognition: Option<&'a Recognition>,
    palette: Palette,
    is_difference: bool,
    x: Axis,
    y: Axis,
}

type Point = (f64, f64);

impl<'a> Map<'a> {
    pub const SIZE: (u32, u32) = (1240, 730);
    /// On the paper's grid a cell is exactly 1 × 3 pixels.
    pub const FRAME: Frame = Frame {
        left: 110,
        top: 50,
        width: 1001,
        height: 603,
    };
    const BAR: Frame = Frame {
        left: 1131,
        width: 20,
        ..Self::FRAME
    };

    pub fn new(
        title: &'a str,
        diagram: &'a Diagram,
        threshold: Option<f64>,
        recognition: Option<&'a Recognition>,
    ) -> Self {
        let name = if diagram.conditions.two_tone {
            "Second interferer f2"
        } else {
            "Analyzer frequency fr"
        };
        let [low, high] = ends(diagram.columns());
        let x = match diagram.conditions.only_peaks {
            true => Axis::new(
                name,
                Some(Unit::Hz),
                [low - 0.02 * (high - low), high + 0.02 * (high - low)],
            ),
            false => Axis::of_cells(name, diagram.columns()),
        };
        let y = Axis::of_rows("Interferer frequency f1", diagram);
        Self {
            title,
            diagram,
            recognition,
            palette: Palette::new(diagram, threshold),
            is_difference: false,
            x,
            y,
        }
    }

    /// For a diagram of differences in dB.
    pub fn difference(title: &'a str, diagram: &'a Diagram) -> Self {
        Self {
            palette: Palette::diverging(diagram),
            is_difference: true,
            ..Self::new(title, diagram, Some(0.0), None)
        }
    }

    /// Where a block of cells lies on the palette, by its most telling cell.
    fn share(&self, rows: &std::ops::Range<usize>, columns: &std::ops::Range<usize>) -> f64 {
        if !self.is_difference {
            return self.palette.share(highest(self.diagram, rows, columns));
        }
        let cells = rows
            .clone()
            .flat_map(|row| &self.diagram.row(row)[columns.clone()])
            .filter(|db| !db.is_nan());
        cells
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .map_or(f64::NAN, |&db| self.palette.share(db).max(0.0))
    }

    pub fn threshold(&self) -> f64 {
        self.palette.low
    }

    /// The frequencies at the frame's edges: across, then up.
    pub fn ranges(&self) -> [[f64; 2]; 2] {
        [self.x.range, self.y.range]
    }

    /// The ends of a component's line within the frame, in pixels, the upper end first.
    pub fn segment(&self, component: &Component) -> Option<[Point; 2]> {
        // The line is a·f1 + b·x + c = 0.
        let tuned = self.recognition.and_then(|found| found.tuned_hz);
        let (b, c) = tuned.map_or((-1.0, component.offset_hz), |tuned| {
            (f64::from(component.z2), component.offset_hz - tuned)
        });
        let a = f64::from(component.z1);
        let on_sides = self
            .x
            .range
            .map(|x| (self.x.share(x), self.y.share(-(b * x + c) / a)));
        let on_ends = self
            .y
            .range
            .map(|f1| (self.x.share(-(a * f1 + c) / b), self.y.share(f1)));
        let inside = |share: f64| (-1e-6..=1.0 + 1e-6).contains(&share);
        let mut points: Vec<Point> = on_sides
            .into_iter()
            .chain(on_ends)
            .filter(|&(x, y)| inside(x) && inside(y))
            .collect();
        points.sort_by(|p, q| q.1.total_cmp(&p.1).then(q.0.total_cmp(&p.0)));
        let pixel = |&(x, y): &Point| Self::FRAME.at(x, y);
        Some([pixel(points.first()?), pixel(points.last()?)].map(|(x, y)| (x.into(), y.into())))
    }

    /// The corners of the box around an anomaly, in pixels.
    pub fn outline(&self, anomaly: &Anomaly) -> [(i32, i32); 2] {
        [(0, 1, -5), (1, 0, 5)].map(|(x, y, margin)| {
            let (x, y) = Self::FRAME.at(
                self.x.share(anomaly.fr_hz[x]).clamp(0.0, 1.0),
                self.y.share(anomaly.f1_hz[y]).clamp(0.0, 1.0),
            );
            (x + margin, y + margin)
        })
    }

    /// Puts each number on its line, where it is clearest of the other lines and numbers.
    fn badges(&self, components: &[Component]) -> Vec<(usize, Point)> {
        let shown = (1..)
            .zip(components)
            .filter(|(_, component)| !component.below_threshold)
            .take(80);
        let segments: Vec<(usize, [Point; 2])> = shown
            .filter_map(|(number, c)| Some((number, self.segment(c)?)))
            .collect();
        let mut placed: Vec<(usize, Point)> = Vec::new();
        for &(number, [from, to]) in &segments {
            let length = distance(from, to).max(1.0);
            let clearance = |along: f64| {
                let at = (
                    from.0 + (to.0 - from.0) * along / length,
                    from.1 + (to.1 - from.1) * along / length,
                );
                let lines = segments
                    .iter()
                    .filter(|(other, _)| *other != number)
                    .map(|(_, segment)| to_line(at, *segment));
                let badges = placed
                    .iter()
                    .map(|(_, other)| distance(at, *other) - f64::from(BADGE));
                let Frame {
                    left,
                    top,
                    width,
                    height,
                } = Self::FRAME;
                let edges = [
                    at.0 - f64::from(left),
                    f64::from(left + width) - at.0,
                    at.1 - f64::from(top),
                    f64::from(top + height) - at.1,
                ];
                let crowding =
                    lines.fold(18.0, f64::min) + 3.0 * badges.chain(edges).fold(16.0, f64::min);
                (crowding - 0.01 * along.min(length - along + 60.0), at)
            };
            let places = (0..=length as usize)
                .step_by(4)
                .map(|along| clearance(along as f64));
            placed.extend(
                places
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|(_, at)| (number, at)),
            );
        }
        placed
    }

    /// As dots, the strongest on top.
    fn draw_peaks(&self, raster: &mut Raster) {
        let mut peaks = self.diagram.peaks();
        peaks.retain(|peak| self.palette.share(peak.dbm) >= 0.0);
        peaks.sort_by(|a, b| a.dbm.total_cmp(&b.dbm));
        let Frame {
            left, top, width, ..
        } = Self::FRAME;
        for peak in peaks {
            let (x, y) = Self::FRAME.at(self.x.share(peak.fr_hz), self.y.share(peak.f1_hz));
            let dot = (-3..=3)
                .flat_map(|dx| (-3..=3).map(move |dy| (dx, dy)))
                .filter(|(dx, dy)| dx * dx + dy * dy <= 8);
            for (dx, dy) in dot.filter(|(dx, _)| x - left + dx < width) {
                raster.set(
                    x - left + dx,
                    y - top + dy,
                    self.palette.color(self.palette.share(peak.dbm)),
                );
            }
        }
    }

    fn draw_bar<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let (name, unit) = if self.is_difference {
            ("Later less earlier", Unit::Db)
        } else {
            ("Level", Unit::Dbm)
        };
        let axis = Axis::new(name, Some(unit), [self.palette.low, self.palette.high]);
        area.draw(&Rectangle::new(
            [Self::BAR.at(0.0, 1.0), Self::BAR.at(1.0, 0.0)],
            INK,
        ))?;
        for (share, text) in axis.ticks(10) {
            let (x, y) = Self::BAR.at(1.0, share);
            line(area, (x, y), (x + 5, y), INK)?;
            area.draw_text(&text, &font(18, HPos::Left, VPos::Center), (x + 9, y))?;
        }
        let upright = font(20, HPos::Center, VPos::Center).transform(FontTransform::Rotate270);
        area.draw_text(
            &axis.label,
            &upright,
            (Self::SIZE.0 as i32 - 20, Self::BAR.at(0.0, 0.5).1),
        )?;
        if self.is_difference {
            return Ok(());
        }
        if self.diagram.is_sparse() {
            let (x, y) = Self::FRAME.at(0.0, 0.0);
            let [red, green, blue] = MISSING;
            area.draw(&Rectangle::new(
                [(x, y + 42), (x + 22, y + 58)],
                RGBColor(red, green, blue).filled(),
            ))?;
            area.draw_text(
                "not measured",
                &font(17, HPos::Left, VPos::Center),
                (x + 30, y + 50),
            )?;
        }
        let note = format!("Display threshold {}", Level(self.palette.low)).replace('-', "−");
        area.draw_text(
            &note,
            &font(17, HPos::Right, VPos::Center),
            (Self::SIZE.0 as i32 - 12, Self::BAR.at(0.0, 0.0).1 + 50),
        )
    }
}

fn distance(a: Point, b: Point) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

fn to_line(p: Point, [a, b]: [Point; 2]) -> f64 {
    ((b.0 - a.0) * (a.1 - p.1) - (a.0 - p.0) * (b.1 - a.1)).abs() / distance(a, b).max(1.0)
}

/// The highest level in a block of cells, so that shrinking a diagram loses no line.
pub(super) fn highest(
    diagram: &Diagram,
    rows: &std::ops::Range<usize>,
    columns: &std::ops::Range<usize>,
) -> f32 {
    rows.clone()
        .flat_map(|row| &diagram.row(row)[columns.clone()])
        .copied()
        .fold(f32::NAN, f32::max)
}

impl Drawing for Map<'_> {
    fn size(&self) -> (u32, u32) {
        Self::SIZE
    }

    fn raster(&self) -> Option<Raster> {
        let (frame, bar) = (Self::FRAME, Self::BAR);
        let mut raster = Raster::white(Frame {
            width: bar.left + bar.width - frame.left,
            ..frame
        });
        let columns = self.x.cells_by_pixel(self.diagram.columns(), frame.width);
        for (y, rows) in (0..frame.height)
            .rev()
            .zip(self.y.rows_by_pixel(self.diagram, frame.height))
        {
            for (x, columns) in (0..).zip(&columns) {
                match self.share(&rows, columns) {
                    _ if self.diagram.conditions.only_peaks => {}
                    share @ 0.0.. => raster.set(x, y, self.palette.color(share)),
                    share if share.is_nan() => raster.set(x, y, MISSING),
                    _ => {}
                }
            }
            let color = self
                .palette
                .color(1.0 - f64::from(y) / f64::from(frame.height));
            (0..bar.width).for_each(|x| raster.set(bar.left - frame.left + x, y, color));
        }
        if self.diagram.conditions.only_peaks {
            self.draw_peaks(&mut raster);
        }
        Some(raster)
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        title(area, self.title, Self::FRAME.left)?;
        Self::FRAME.draw_axes(area, &self.x, &self.y, false)?;
        self.draw_bar(area)?;
        let Some(found) = self.recognition else {
            return Ok(());
        };
        let mut tags: Vec<(i32, i32, i32)> = Vec::new();
        // Of many, only those that the picture shows: the table has them all.
        let is_shown =
            |anomaly: &Anomaly| found.anomalies.len() <= 3 || anomaly.level_dbm >= self.palette.low;
        for (number, anomaly) in (1..)
            .zip(&found.anomalies)
            .filter(|(_, anomaly)| is_shown(anomaly))
        {
            let [corner, opposite] = self.outline(anomaly);
            area.draw(&Rectangle::new([corner, opposite], ALERT.stroke_width(2)))?;
            let text = format!("A{number} {}", anomaly.kind.name());
            let width = area
                .estimate_text_size(&text, &font(16, HPos::Left, VPos::Center))?
                .0 as i32
                + 10;
            let (x, y) = (
                corner.0.min(Self::FRAME.left + Self::FRAME.width - width),
                (corner.1 - 20).max(Self::FRAME.top),
            );
            let is_free = |y: &i32| {
                tags.iter()
                    .all(|tag| (tag.1 - y).abs() > 20 || tag.0 + tag.2 < x || x + width < tag.0)
            };
            let y = [y, opposite.1, y - 21, y - 42]
                .into_iter()
                .find(is_free)
                .unwrap_or(y);
            tags.push((x, y, width));
            area.draw(&Rectangle::new(
                [(x - 1, y), (x + width, y + 20)],
                ALERT.filled(),
            ))?;
            area.draw_text(
                &text,
                &font(16, HPos::Left, VPos::Center).color(&WHITE),
                (x + 4, y + 10),
            )?;
        }
        // Between measured rows a line is inferred, and is drawn as a thin guide.
        let is_sparse = self.diagram.is_sparse();
        let inferred = found
            .components
            .iter()
            .filter(|component| is_sparse && !component.below_threshold);
        for [from, to] in inferred.filter_map(|component| self.segment(component)) {
            let ends = [from, to].map(|(x, y)| (x as i32, y as i32));
            area.draw(&DashedPathElement::new(ends, 3, 5, GUIDE))?;
        }
        for (number, (x, y)) in self.badges(&found.components) {
            let at = (x as i32, y as i32);
            area.draw(&Circle::new(at, BADGE, WHITE.filled()))?;
            area.draw(&Circle::new(at, BADGE, INK))?;
            area.draw_text(
                &number.to_string(),
                &font(16, HPos::Center, VPos::Center),
                at,
            )?;
        }
        Ok(())
    }
}
