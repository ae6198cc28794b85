//! Lays text, tables and pictures out down a page, and on to the next.

use super::{
    fonts::Style,
    paint::{Graphic, Mark, PAGE},
};

pub const LEFT: f32 = 48.0;
pub const WIDTH: f32 = PAGE.0 - 2.0 * LEFT;
const TOP: f32 = 56.0;
const BOTTOM: f32 = PAGE.1 - 56.0;
const PAD: f32 = 4.5;

pub const INK: [u8; 3] = [30, 36, 44];
pub const WASH: [u8; 3] = [241, 244, 247];
const RULE: [u8; 3] = [214, 220, 227];

pub const BODY: Style = Style {
    size: 8.5,
    is_bold: false,
    color: INK,
};
pub const BOLD: Style = Style {
    is_bold: true,
    ..BODY
};
pub const SMALL: Style = Style {
    size: 7.0,
    is_bold: false,
    color: [91, 102, 115],
};
pub const CELL: Style = Style { size: 7.5, ..BODY };

/// Paragraphs, each in its style.
pub type Cell = Vec<(String, Style)>;

pub struct Row {
    pub cells: Vec<Cell>,
    /// A heading within the table. Its first cell takes the columns that it has no cells for.
    pub is_group: bool,
}

type Lines = Vec<Vec<(String, Style)>>;

struct Reserved {
    page: usize,
    top: f32,
    lines: usize,
}

const CONTENTS_COLUMNS: usize = 2;
/// A table of contents takes at most so many lines, which leaves room on its page.
const MOST_CONTENTS_LINES: usize = 30;

pub struct Flow {
    done: Vec<Vec<Mark>>,
    page: Vec<Mark>,
    pub y: f32,
    /// Headings that wait for what follows, so that none ends a page.
    headings: Vec<(String, bool)>,
    /// Each major heading so far, with the number of its page.
    parts: Vec<(String, usize)>,
    /// Where the table of contents goes, once the pages are known.
    contents_at: Option<Reserved>,
}

impl Flow {
    pub fn new() -> Self {
        Self {
            done: Vec::new(),
            page: Vec::new(),
            y: TOP,
            headings: Vec::new(),
            parts: Vec::new(),
            contents_at: None,
        }
    }

    /// Turns the page unless this height is left, and says whether it did.
    pub fn need(&mut self, height: f32) -> bool {
        let turns = self.y > TOP && self.y + height + 32.0 * self.headings.len() as f32 > BOTTOM;
        if turns {
            self.done.push(std::mem::take(&mut self.page));
            self.y = TOP;
        }
        for (text, is_major) in std::mem::take(&mut self.headings) {
            self.y += if self.y == TOP {
                0.0
            } else if is_major {
                12.0
            } else {
                6.0
            };
            self.paragraph(
                &text,
                Style {
                    size: if is_major { 12.0 } else { 9.5 },
                    ..BOLD
                },
            );
            if is_major {
                self.parts.push((text, self.done.len() + 1));
                self.shade([LEFT, self.y - 3.0, WIDTH, 1.0], INK);
                self.y += 3.0;
            }
        }
        turns
    }

    pub fn heading(&mut self, text: &str, is_major: bool) {
        self.headings
            .extend((!text.is_empty()).then(|| (text.to_owned(), is_major)));
    }

    pub fn shade(&mut self, area: [f32; 4], color: [u8; 3]) {
        self.page.push(Mark::Shade { area, color });
    }

    /// One line that `wrap` has made.
    pub fn write(&mut self, left: f32, top: f32, text: String, style: Style) {
        self.page.extend((!text.is_empty()).then_some(Mark::Text {
            left,
            baseline: top + style.size,
            text,
            style,
        }));
    }

    pub fn place(&mut self, area: [f32; 4], graphic: Graphic) {
        self.page.push(Mark::Picture { area, graphic });
    }

    pub fn column(&mut self, text: &str, style: Style, left: f32, width: f32) {
        for line in style.wrap(text, width) {
            self.need(style.leading());
            self.write(left, self.y, line, style);
            self.y += style.leading();
        }
    }

    pub fn paragraph(&mut self, text: &str, style: Style) {
        self.column(text, style, LEFT, WIDTH);
        self.y += 4.0;
    }

    pub fn boxed(&mut self, text: &str, style: Style, color: [u8; 3]) {
        for line in style.wrap(text, WIDTH - 12.0) {
            self.need(style.leading() + 6.0);
            self.shade([LEFT, self.y, WIDTH, style.leading() + 4.0], color);
            self.write(LEFT + 6.0, self.y + 2.0, line, style);
            self.y += style.leading() + 3.5;
        }
        self.y += 3.0;
    }

    pub fn figure(&mut self, graphic: Graphic) {
        let height = WIDTH / graphic.aspect();
        self.need(height + 24.0);
        self.place([LEFT, self.y + 4.0, WIDTH, height], graphic);
        self.y += height + 8.0;
    }

    fn draw_row(
        &mut self,
        lines: Lines,
        widths: &[f32],
        flush_right: &[bool],
        shade: Option<[u8; 3]>,
        rule: [u8; 3],
    ) {
        let (height, mut left) = (height_of(&lines), LEFT);
        shade
            .into_iter()
            .for_each(|color| self.shade([LEFT, self.y, WIDTH, height], color));
        for ((cell, width), &is_right) in lines.into_iter().zip(widths).zip(flush_right) {
            let mut top = self.y + 1.5;
            for (line, style) in cell {
                self.write(
                    if is_right {
                        left + width - PAD - style.width(&line)
                    } else {
                        left + PAD
                    },
                    top,
                    line,
                    style,
                );
                top += style.leading();
            }
            left += width;
        }
        self.y += height;
        self.shade([LEFT, self.y - 0.5, WIDTH, 0.5], rule);
    }

    /// The header stands again on every page that the table reaches.
    pub fn table(&mut self, columns: &[String], flush_right: &[bool], rows: &[Row]) {
        const LINES_AT_ONCE: usize = 40;
        let header: Vec<Cell> = columns
            .iter()
            .map(|name| {
                vec![(
                    name.clone(),
                    Style {
                        is_bold: true,
                        ..SMALL
                    },
                )]
            })
            .collect();
        let widths = fit(&header, rows);
        let wrap = |cells: &[Cell], widths: &[f32]| -> Lines {
            let lines = |(text, style): &(String, Style), width: f32| {
                style
                    .wrap(text, width - 2.0 * PAD)
                    .into_iter()
                    .map(|line| (line, *style))
                    .collect::<Vec<_>>()
            };
            cells
                .iter()
                .zip(widths)
                .map(|(cell, &width)| cell.iter().flat_map(|part| lines(part, width)).collect())
                .collect()
        };
        let mut header = wrap(&header, &widths);
        header.iter_mut().for_each(|cell| cell.truncate(8));
        let (head, mut is_first) = (height_of(&header), true);
        for row in rows {
            let merged = (1 + widths.len().saturating_sub(row.cells.len())).min(widths.len());
            let own: Vec<f32> = [widths[..merged].iter().sum()]
                .into_iter()
                .chain(widths[merged..].iter().copied())
                .collect();
            let mut rest = wrap(&row.cells, &own);
            // A row that is longer than a page goes on in pieces.
            loop {
                let piece: Lines = rest
                    .iter_mut()
                    .map(|cell| cell.drain(..cell.len().min(LINES_AT_ONCE)).collect())
                    .collect();
                let company = if row.is_group || is_first { 28.0 } else { 0.0 };
                if self.need(height_of(&piece) + company + if is_first { head } else { 0.0 })
                    || is_first
                {
                    self.draw_row(header.clone(), &widths, flush_right, None, INK);
                }
                let plain = vec![false; own.len()];
                self.draw_row(
                    piece,
                    &own,
                    if row.is_group { &plain } else { flush_right },
                    row.is_group.then_some(WASH),
                    RULE,
                );
                is_first = false;
                if rest.iter().all(Vec::is_empty) {
                    break;
                }
            }
        }
        self.y += 6.0;
    }

    /// Leaves room for a table of contents with up to this many entries.
    pub fn reserve_contents(&mut self, entries: usize) {
        let lines = entries.div_ceil(CONTENTS_COLUMNS).min(MOST_CONTENTS_LINES);
        let height = lines as f32 * CELL.leading();
        self.heading("Contents", false);
        self.need(height);
        self.contents_at = Some(Reserved {
            page: self.done.len(),
            top: self.y,
            lines,
        });
        self.y += height + 4.0;
    }

    fn fill_contents(&mut self) {
        let Some(Reserved { page, top, lines }) = self.contents_at else {
            return;
        };
        let width = WIDTH / CONTENTS_COLUMNS as f32;
        for (place, (heading, number)) in
            self.parts.iter().take(lines * CONTENTS_COLUMNS).enumerate()
        {
            let left = LEFT + (place / lines) as f32 * width;
            let baseline = top + (place % lines) as f32 * CELL.leading() + CELL.size;
            let heading = CELL
                .wrap(heading, width - 30.0)
                .into_iter()
                .next()
                .unwrap_or_default();
            let number = number.to_string();
            let number_left = left + 14.0 - CELL.width(&number);
            for (left, text) in [(number_left, number), (left + 22.0, heading)] {
                self.done[page].push(Mark::Text {
                    left,
                    baseline,
                    text,
                    style: CELL,
                });
            }
        }
    }

    /// Puts the running head, the foot and its number on every page.
    pub fn finish(mut self, head: &str, foot: &str) -> Vec<Vec<Mark>> {
        self.need(0.0);
        self.done.push(std::mem::take(&mut self.page));
        self.fill_contents();
        let count = self.done.len();
        for (number, page) in (1..).zip(&mut self.done) {
            let line = |text: &str, left, baseline| {
                let text = SMALL
                    .wrap(text, WIDTH - 70.0)
                    .into_iter()
                    .next()
                    .filter(|line| !line.is_empty())?;
                Some(Mark::Text {
                    left,
                    baseline,
                    text,
                    style: SMALL,
                })
            };
            let place = format!("Page {number} of {count}");
            page.push(Mark::Shade {
                area: [LEFT, BOTTOM + 12.0, WIDTH, 0.5],
                color: RULE,
            });
            page.extend(line(head, LEFT, TOP - 20.0).filter(|_| number > 1));
            page.extend(line(foot, LEFT, BOTTOM + 24.0));
            page.extend(line(
                &place,
                LEFT + WIDTH - SMALL.width(&place),
                BOTTOM + 24.0,
            ));
        }
        self.done
    }
}

fn height_of(lines: &Lines) -> f32 {
    lines
        .iter()
        .map(|cell| cell.iter().map(|(_, style)| style.leading()).sum())
        .fold(CELL.leading(), f32::max)
        + 3.0
}

/// The columns' widths. Where they do not all fit, the widest give way.
fn fit(header: &[Cell], rows: &[Row]) -> Vec<f32> {
    let widest = |column: usize| {
        let grouped = rows
            .iter()
            .filter(|row| row.is_group && row.cells.len() > 1 && column + 1 == header.len())
            .filter_map(|row| row.cells.last());
        let cells = rows
            .iter()
            .filter(|row| !row.is_group)
            .filter_map(|row| row.cells.get(column))
            .chain(grouped)
            .chain([&header[column]]);
        cells
            .flatten()
            .flat_map(|(text, style)| text.lines().map(|line| style.width(line)))
            .fold(0.0, f32::max)
            + 2.0 * PAD
    };
    let wanted: Vec<f32> = (0..header.len()).map(widest).collect();
    let mut ascending = wanted.clone();
    ascending.sort_by(f32::total_cmp);
    let mut left = WIDTH;
    for (index, width) in ascending.into_iter().enumerate() {
        let share = left / (wanted.len() - index) as f32;
        if width > share {
            return wanted.iter().map(|width| width.min(share)).collect();
        }
        left -= width;
    }
    wanted
        .iter()
        .map(|width| width * WIDTH / (WIDTH - left))
        .collect()
}
