//! Curves and points on two axes.

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, VPos},
};
use serde::{Deserialize, Serialize};

use super::{ALERT, Area, Drawing, Drawn, Frame, INK, axis::Axis, font, printable, title};
use crate::{
    data::gaps,
    units::{Doubt, Unit, is_real},
};

/// Told apart by most colour-blind readers, and all dark enough for white paper.
const COLORS: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 140, 100),
    RGBColor(170, 68, 153),
    RGBColor(200, 150, 0),
    RGBColor(51, 34, 136),
    RGBColor(70, 170, 220),
    RGBColor(136, 34, 85),
    RGBColor(120, 130, 40),
    RGBColor(100, 100, 100),
];
/// The radius of a dot, in pixels. A few small dots are easy to miss, and many large ones run together.
const SMALL_DOT: i32 = 3;
const LARGE_DOT: i32 = 5;
const FEW_POINTS: usize = 24;
const LEGEND_ROWS: usize = 18;
/// On a shorter axis, hundredths of a decibel would look like a large ripple.
const LEAST_RANGE_DB: f64 = 1.0;
/// The room above and below the data, as a share of its range. A limit gets more, to stand clear of the frame.
const ROOM: f64 = 0.05;
const ROOM_WITH_LIMIT: f64 = 0.15;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Label {
    pub name: String,
    pub unit: Option<Unit>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Style {
    #[default]
    Line,
    Dashed,
    Points,
}

/// What is special about a point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    #[default]
    Plain,
    Floor,
    AtLeast,
    Overload,
    Compressed,
    Outlier,
    /// Where the margin to a limit line is least.
    Worst,
    /// Beyond a limit.
    Failing,
}

/// Which side of a limit is allowed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Min,
    Max,
}

impl From<Doubt> for Mark {
    fn from(doubt: Doubt) -> Self {
        match doubt {
            Doubt { suspect: true, .. } => Self::Overload,
            Doubt {
                upper_bound: true, ..
            } => Self::Floor,
            Doubt {
                lower_bound: true, ..
            } => Self::AtLeast,
            _ => Self::Plain,
        }
    }
}

const MARK_NAMES: [(Mark, &str); 6] = [
    (Mark::Failing, "beyond the limit"),
    (Mark::Floor, "at the noise floor"),
    (Mark::AtLeast, "at least this"),
    (Mark::Compressed, "above the fitted range"),
    (Mark::Outlier, "far out"),
    (Mark::Overload, "overload"),
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Series {
    /// Empty to stay out of the legend.
    pub name: String,
    #[serde(deserialize_with = "gaps::deserialize")]
    pub x: Vec<f64>,
    #[serde(deserialize_with = "gaps::deserialize")]
    pub y: Vec<f64>,
    /// One for each point, or none at all.
    pub marks: Vec<Mark>,
    pub style: Style,
    /// Series with the same number have the same colour.
    pub color: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Limit>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Chart {
    pub title: String,
    pub x: Label,
    pub y: Label,
    pub series: Vec<Series>,
}

impl Series {
    /// Whether a point lies on the forbidden side, if this is a limit. A bound may yet be on the allowed side.
    fn forbids(&self, x: f64, y: f64, mark: Mark) -> bool {
        let mut pieces = self.x.windows(2).zip(self.y.windows(2));
        pieces.any(|(xs, ys)| {
            let share = (x - xs[0]) / (xs[1] - xs[0]);
            let limit = ys[0] + share * (ys[1] - ys[0]);
            (0.0..=1.0).contains(&share)
                && match self.limit {
                    Some(Limit::Min) => y < limit && mark != Mark::AtLeast,
                    Some(Limit::Max) => y > limit && mark != Mark::Floor,
                    None => false,
                }
        })
    }
}

impl Chart {
    pub fn has_limit(&self) -> bool {
        self.series.iter().any(|series| series.limit.is_some())
    }

    /// With a mark on each point that is beyond a limit.
    pub fn with_failures_marked(&self) -> Self {
        let (limits, measured): (Vec<&Series>, Vec<&Series>) = self
            .series
            .iter()
            .partition(|series| series.limit.is_some());
        let mut marked = self.clone();
        for series in marked
            .series
            .iter_mut()
            .filter(|series| series.limit.is_none() && series.style != Style::Dashed)
        {
            let applies = |limit: &&&Series| {
                limit.color == series.color
                    || measured.iter().all(|other| other.color != limit.color)
            };
            let own: Vec<&&Series> = limits.iter().filter(applies).collect();
            series.marks.resize(series.x.len(), Mark::Plain);
            for ((&x, &y), mark) in series.x.iter().zip(&series.y).zip(&mut series.marks) {
                if *mark != Mark::Overload && own.iter().any(|limit| limit.forbids(x, y, *mark)) {
                    *mark = Mark::Failing;
                }
            }
        }
        marked
    }

    fn axis(&self, label: &Label, values: fn(&Series) -> &[f64], margin: f64) -> Axis {
        let known = self
            .series
            .iter()
            .flat_map(values)
            .copied()
            .filter(|&value| is_real(value));
        let (low, high) = known.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        });
        let is_decibels = matches!(label.unit, Some(Unit::Db | Unit::Dbm));
        let lacking = if is_decibels {
            (LEAST_RANGE_DB - (high - low)).clamp(0.0, LEAST_RANGE_DB)
        } else {
            0.0
        };
        let (low, high) = (low - lacking / 2.0, high + lacking / 2.0);
        Axis::new(
            &label.name,
            label.unit,
            [low - margin * (high - low), high + margin * (high - low)],
        )
    }

    fn marks_used(&self) -> impl Iterator<Item = (Mark, &'static str)> {
        MARK_NAMES
            .into_iter()
            .filter(|(mark, _)| self.series.iter().any(|series| series.marks.contains(mark)))
    }

    fn draw_legend<B: DrawingBackend>(&self, area: &Area<B>, frame: Frame) -> Drawn<B> {
        let (x, mut y) = (frame.left + frame.width + 22, frame.top + 12);
        let text = font(17, HPos::Left, VPos::Center);
        for series in self
            .series
            .iter()
            .filter(|series| !series.name.is_empty())
            .take(LEGEND_ROWS)
        {
            draw_run(area, series, &[(x, y), (x + 26, y)])?;
            if series.style == Style::Points {
                draw_mark(
                    area,
                    Mark::Plain,
                    (x + 13, y),
                    color(series),
                    dot_radius(series),
                )?;
            }
            if series.marks.contains(&Mark::Worst) {
                draw_mark(
                    area,
                    Mark::Worst,
                    (x + 13, y),
                    color(series),
                    dot_radius(series),
                )?;
            }
            area.draw_text(&printable(&series.name, 32), &text, (x + 34, y))?;
            y += 23;
        }
        for (mark, name) in self.marks_used() {
            draw_mark(area, mark, (x + 13, y + 8), INK, LARGE_DOT)?;
            area.draw_text(name, &text, (x + 34, y + 8))?;
            y += 23;
        }
        Ok(())
    }
}

fn color(series: &Series) -> RGBColor {
    COLORS[series.color % COLORS.len()]
}

fn dot_radius(series: &Series) -> i32 {
    if series.x.len() <= FEW_POINTS {
        LARGE_DOT
    } else {
        SMALL_DOT
    }
}

/// An unbroken stretch of a series' line.
fn draw_run<B: DrawingBackend>(area: &Area<B>, series: &Series, points: &[(i32, i32)]) -> Drawn<B> {
    let stroke = color(series).stroke_width(if points.len() > 300 { 1 } else { 2 });
    match series.style {
        Style::Points => Ok(()),
        _ if points.len() == 1 => draw_mark(
            area,
            Mark::Plain,
            points[0],
            color(series),
            dot_radius(series),
        ),
        Style::Line => area.draw(&PathElement::new(points, stroke)),
        Style::Dashed => area.draw(&plotters::element::DashedPathElement::new(
            points.to_vec(),
            8,
            5,
            stroke,
        )),
    }
}

fn draw_mark<B: DrawingBackend>(
    area: &Area<B>,
    mark: Mark,
    (x, y): (i32, i32),
    color: RGBColor,
    dot_radius: i32,
) -> Drawn<B> {
    let outline = |points: &[(i32, i32)]| {
        area.draw(&PathElement::new(
            points
                .iter()
                .map(|(dx, dy)| (x + dx, y + dy))
                .collect::<Vec<_>>(),
            color,
        ))
    };
    match mark {
        Mark::Plain => area.draw(&Circle::new((x, y), dot_radius, color.filled())),
        Mark::Floor => outline(&[(-4, -3), (4, -3), (0, 4), (-4, -3)]),
        Mark::AtLeast => outline(&[(-4, 3), (4, 3), (0, -4), (-4, 3)]),
        Mark::Compressed => area.draw(&Circle::new((x, y), 4, color)),
        Mark::Outlier => area.draw(&Cross::new((x, y), 5, color.stroke_width(2))),
        Mark::Failing => area.draw(&Circle::new((x, y), dot_radius + 1, ALERT.filled())),
        Mark::Worst => area.draw(&Circle::new((x, y), 9, color.stroke_width(3))),
        Mark::Overload => outline(&[(-4, -4), (4, -4), (4, 4), (-4, 4), (-4, -4)]),
    }
}

impl Drawing for Chart {
    fn size(&self) -> (u32, u32) {
        (1240, 640)
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let has_legend = self.series.iter().any(|series| !series.name.is_empty())
            || self.marks_used().next().is_some();
        let frame = Frame {
            left: 110,
            top: 50,
            width: if has_legend { 790 } else { 1080 },
            height: 515,
        };
        let has_points = self
            .series
            .iter()
            .any(|series| series.style == Style::Points);
        let (x, y) = (
            self.axis(&self.x, |s| &s.x, if has_points { 0.02 } else { 0.0 }),
            self.axis(
                &self.y,
                |s| &s.y,
                if self.has_limit() {
                    ROOM_WITH_LIMIT
                } else {
                    ROOM
                },
            ),
        );
        title(area, &self.title, frame.left)?;
        frame.draw_axes(area, &x, &y, true)?;
        for series in &self.series {
            let pixel = |(&a, &b): (&f64, &f64)| {
                (is_real(a) && is_real(b)).then(|| frame.at(x.share(a), y.share(b)))
            };
            let points: Vec<Option<(i32, i32)>> =
                series.x.iter().zip(&series.y).map(pixel).collect();
            for run in points.split(Option::is_none).filter(|run| !run.is_empty()) {
                let mut run: Vec<(i32, i32)> = run.iter().flatten().copied().collect();
                run.dedup();
                draw_run(area, series, &run)?;
            }
            let mut last_drawn = None;
            for (index, point) in points.iter().enumerate() {
                let mark = series.marks.get(index).copied().unwrap_or_default();
                if let Some(point) =
                    point.filter(|_| series.style == Style::Points || mark != Mark::Plain)
                {
                    // A long trace has many points on one pixel.
                    if last_drawn.replace((mark, point)) != Some((mark, point)) {
                        draw_mark(area, mark, point, color(series), dot_radius(series))?;
                    }
                }
            }
        }
        self.draw_legend(area, frame)
    }
}
