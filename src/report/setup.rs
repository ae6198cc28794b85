//! A drawing of the set-up, from the roles and the path losses of the bench file.

use minijinja::HtmlEscape;

use crate::{
    bench::{Connected, is_drive},
    run::Record,
};

const WIDTH: usize = 1000;
const BOX_WIDTH: usize = 190;
const BOX_HEIGHT: usize = 54;
const ROW_HEIGHT: usize = 72;
const TOP: usize = 10;
/// The left edges of the columns.
const DRIVES_X: usize = 2;
const TRANSMITTER_X: usize = 290;
const RECEIVERS_X: usize = 806;
const JUNCTION_X: usize = 610;
const JUNCTION_RADIUS: usize = 22;
const LINE_CHARACTERS: usize = 24;

struct Sketch(String);

impl Sketch {
    fn text(&mut self, x: usize, y: usize, size: usize, text: &str) {
        let mut shown: String = text
            .chars()
            .filter(|c| !c.is_control())
            .take(LINE_CHARACTERS)
            .collect();
        shown.extend((text.chars().count() > LINE_CHARACTERS).then_some('…'));
        let shown = HtmlEscape(&shown);
        self.0.push_str(&format!(
            r#"<text x="{x}" y="{y}" font-size="{size}">{shown}</text>"#
        ));
    }

    /// `y` is that of its middle.
    fn block(&mut self, x: usize, y: usize, name: &str, detail: &str, fill: &str) {
        let top = y - BOX_HEIGHT / 2;
        self.0.push_str(&format!(
            r##"<rect x="{x}" y="{top}" width="{BOX_WIDTH}" height="{BOX_HEIGHT}" rx="6" fill="{fill}" stroke="#5b6673"/>"##
        ));
        self.text(x + BOX_WIDTH / 2, y - 4, 16, name);
        self.text(x + BOX_WIDTH / 2, y + 16, 13, detail);
    }

    fn instrument(&mut self, x: usize, y: usize, instrument: &Connected) {
        self.block(
            x,
            y,
            &instrument.role,
            &instrument.identity.model,
            "#f4f6f8",
        );
    }

    /// With an arrow at its end.
    fn cable(&mut self, corners: &[(usize, usize)]) {
        let points: Vec<String> = corners.iter().map(|(x, y)| format!("{x},{y}")).collect();
        self.0.push_str(&format!(
            r##"<polyline points="{}" fill="none" stroke="#1e242c" stroke-width="2" marker-end="url(#arrow)"/>"##,
            points.join(" ")
        ));
    }

    fn loss(&mut self, x: usize, y: usize, instrument: &Connected) {
        self.text(
            x,
            y - 7,
            12,
            instrument.path_loss.as_deref().unwrap_or_default(),
        );
    }
}

fn middle_of(row: usize) -> usize {
    TOP + ROW_HEIGHT * row + ROW_HEIGHT / 2
}

/// As SVG. `None` unless the bench has a transmitter, and something that is cabled to it.
pub fn drawing(record: &Record) -> Option<String> {
    record.header.carrier_hz?;
    let with = |is_one: fn(&str) -> bool| -> Vec<&Connected> {
        record
            .instruments
            .iter()
            .filter(|instrument| is_one(&instrument.role))
            .collect()
    };
    let drives = with(is_drive);
    let interferers = with(|role| role.starts_with("interferer"));
    let mut receivers =
        with(|role| role.starts_with("analyzer") || role.starts_with("power_meter"));
    receivers
        .retain(|receiver| receiver.path_loss.is_some() || receiver.role.starts_with("analyzer"));
    if receivers.is_empty() {
        return None;
    }

    let (mut sketch, y) = (Sketch(String::new()), middle_of(0));
    let name = record.header.unit.as_deref().unwrap_or_default();
    sketch.block(TRANSMITTER_X, y, "transmitter (DUT)", name, "#ffe9a8");
    for (row, drive) in drives.iter().enumerate() {
        let (from_x, own_y, bend_x) = (DRIVES_X + BOX_WIDTH, middle_of(row), TRANSMITTER_X - 22);
        sketch.instrument(DRIVES_X, own_y, drive);
        sketch.cable(&[
            (from_x, own_y),
            (bend_x, own_y),
            (bend_x, y),
            (TRANSMITTER_X, y),
        ]);
        sketch.loss((from_x + bend_x) / 2, own_y, drive);
    }
    for (row, interferer) in (1..).zip(&interferers) {
        let (from_x, own_y) = (TRANSMITTER_X + BOX_WIDTH, middle_of(row));
        sketch.instrument(TRANSMITTER_X, own_y, interferer);
        sketch.cable(&[
            (from_x, own_y),
            (JUNCTION_X, own_y),
            (JUNCTION_X, y + JUNCTION_RADIUS),
        ]);
        sketch.loss((from_x + JUNCTION_X) / 2, own_y, interferer);
    }
    let mut from_x = TRANSMITTER_X + BOX_WIDTH;
    if !interferers.is_empty() {
        sketch.cable(&[(from_x, y), (JUNCTION_X - JUNCTION_RADIUS, y)]);
        sketch.0.push_str(&format!(
            r##"<circle cx="{JUNCTION_X}" cy="{y}" r="{JUNCTION_RADIUS}" fill="#f4f6f8" stroke="#5b6673"/>"##
        ));
        sketch.text(
            JUNCTION_X,
            y - JUNCTION_RADIUS - 8,
            13,
            "circulator or coupler",
        );
        from_x = JUNCTION_X + JUNCTION_RADIUS;
    }
    for (row, receiver) in receivers.iter().enumerate() {
        let (own_y, bend_x) = (middle_of(row), JUNCTION_X + 50);
        sketch.instrument(RECEIVERS_X, own_y, receiver);
        sketch.cable(&[
            (from_x, y),
            (bend_x, y),
            (bend_x, own_y),
            (RECEIVERS_X, own_y),
        ]);
        sketch.loss((bend_x + RECEIVERS_X) / 2, own_y, receiver);
    }
    let height =
        2 * TOP + ROW_HEIGHT * drives.len().max(receivers.len()).max(interferers.len() + 1);
    // With no drive generators their column is cut off, and the rest stands in the middle.
    let left = if drives.is_empty() {
        TRANSMITTER_X / 2
    } else {
        0
    };
    Some(format!(
        concat!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="{left} 0 {width} {height}" "##,
            r##"font-family="sans-serif" text-anchor="middle" fill="#1e242c">"##,
            r##"<marker id="arrow" markerWidth="5" markerHeight="5" refX="5" refY="2.5" orient="auto">"##,
            r##"<path d="M0 0L5 2.5L0 5z"/></marker>{body}</svg>"##
        ),
        width = WIDTH,
        height = height,
        left = left,
        body = sketch.0
    ))
}

pub const CAPTION: &str = "As the bench file describes it. Each loss is that of the whole path to or from the transmitter.";
