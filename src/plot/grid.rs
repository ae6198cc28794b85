//! A table of margins, with each cell in the colour of its outcome.

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, VPos},
};
use serde::{Deserialize, Serialize};

use super::{ALERT, Area, Drawing, Drawn, INK, RULE, font, printable, title};

const WIDTH: i32 = 1240;
const LEFT: i32 = 220;
const TOP: i32 = 220;
const LEGEND_HEIGHT: i32 = 60;
const MOST_CELL_HEIGHT: i32 = 40;
const MOST_CELL_WIDTH: i32 = 124;
const MOST_BODY_HEIGHT: i32 = 1000;
/// A smaller cell has no room for its number or its name.
const LEAST_WIDTH_FOR_NUMBER: i32 = 34;
const LEAST_SIZE_FOR_NAME: i32 = 12;
const NAME_CHARACTERS: usize = 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shade {
    #[default]
    Empty,
    Good,
    Doubtful,
    Bad,
}

impl Shade {
    fn color(self) -> RGBColor {
        match self {
            Self::Empty => WHITE,
            Self::Good => RGBColor(200, 232, 210),
            Self::Doubtful => RGBColor(255, 214, 110),
            Self::Bad => ALERT,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Grid {
    pub title: String,
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    /// Row by row, each with its text.
    pub cells: Vec<(Shade, String)>,
    pub legend: Vec<(Shade, String)>,
}

impl Grid {
    fn cell_size(&self) -> (i32, i32) {
        let share = |room: i32, count: usize| room / count.clamp(1, room as usize) as i32;
        (
            share(WIDTH - LEFT - 20, self.columns.len()).min(MOST_CELL_WIDTH),
            share(MOST_BODY_HEIGHT, self.rows.len()).min(MOST_CELL_HEIGHT),
        )
    }

    fn bottom(&self) -> i32 {
        TOP + self.cell_size().1 * self.rows.len().min(MOST_BODY_HEIGHT as usize) as i32
    }

    fn draw_names<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let (width, height) = self.cell_size();
        for (row, name) in (0..)
            .zip(&self.rows)
            .filter(|_| height >= LEAST_SIZE_FOR_NAME)
        {
            let style = font(height.min(19) as u32, HPos::Right, VPos::Center);
            area.draw_text(
                &printable(name, NAME_CHARACTERS),
                &style,
                (LEFT - 10, TOP + row * height + height / 2),
            )?;
        }
        for (column, name) in (0..)
            .zip(&self.columns)
            .filter(|_| width >= LEAST_SIZE_FOR_NAME)
        {
            let style = font(width.min(19) as u32, HPos::Left, VPos::Center)
                .transform(FontTransform::Rotate270);
            area.draw_text(
                &printable(name, NAME_CHARACTERS),
                &style,
                (LEFT + column * width + width / 2, TOP - 10),
            )?;
        }
        Ok(())
    }
}

fn draw_box<B: DrawingBackend>(area: &Area<B>, corners: [(i32, i32); 2], shade: Shade) -> Drawn<B> {
    area.draw(&Rectangle::new(corners, shade.color().filled()))?;
    area.draw(&Rectangle::new(corners, RULE))
}

impl Drawing for Grid {
    fn size(&self) -> (u32, u32) {
        (WIDTH as u32, (self.bottom() + LEGEND_HEIGHT) as u32)
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        title(area, &self.title, 20)?;
        self.draw_names(area)?;
        let (width, height) = self.cell_size();
        for (row, cells) in (0..).zip(self.cells.chunks(self.columns.len().max(1))) {
            for (column, (shade, text)) in (0..).zip(cells) {
                let (x, y) = (LEFT + column * width, TOP + row * height);
                draw_box(area, [(x, y), (x + width, y + height)], *shade)?;
                if width >= LEAST_WIDTH_FOR_NUMBER && height >= LEAST_SIZE_FOR_NAME {
                    let ink = if *shade == Shade::Bad { &WHITE } else { &INK };
                    let style = font(height.min(19) as u32, HPos::Center, VPos::Center).color(ink);
                    area.draw_text(&printable(text, 8), &style, (x + width / 2, y + height / 2))?;
                }
            }
        }
        let y = self.bottom() + LEGEND_HEIGHT / 2;
        for (place, (shade, meaning)) in (0..).zip(&self.legend) {
            let x = LEFT + place * 250;
            draw_box(area, [(x, y - 10), (x + 20, y + 10)], *shade)?;
            area.draw_text(
                &printable(meaning, 30),
                &font(17, HPos::Left, VPos::Center),
                (x + 28, y),
            )?;
        }
        Ok(())
    }
}
