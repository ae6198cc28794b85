//! Figures, as SVG and PNG, drawn with an embedded font.

mod axis;
mod chart;
mod grid;
mod map;
mod palette;
mod surface;

use std::sync::Once;

use base64::prelude::*;
pub use chart::{Chart, Label, Limit, Mark, Series, Style};
pub use grid::{Grid, Shade};
pub use map::Map;
use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};
pub use surface::Surface;

const INK: RGBColor = RGBColor(30, 36, 44);
const RULE: RGBColor = RGBColor(222, 226, 231);
const ALERT: RGBColor = RGBColor(200, 30, 45);

#[derive(Debug, thiserror::Error)]
#[error("cannot draw the figure: {0}")]
pub struct PlotError(String);

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Frame {
    pub left: i32,
    pub top: i32,
    pub width: i32,
    pub height: i32,
}

/// RGB pixels that lie under the rest of a figure.
pub struct Raster {
    frame: Frame,
    pixels: Vec<u8>,
}

impl Raster {
    fn white(frame: Frame) -> Self {
        Self {
            frame,
            pixels: vec![255; (frame.width * frame.height * 3) as usize],
        }
    }

    fn set(&mut self, x: i32, y: i32, color: [u8; 3]) {
        if (0..self.frame.width).contains(&x) && (0..self.frame.height).contains(&y) {
            self.pixels[(y * self.frame.width + x) as usize * 3..][..3].copy_from_slice(&color);
        }
    }
}

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
type Area<B> = DrawingArea<B, Shift>;

pub trait Drawing {
    fn size(&self) -> (u32, u32);
    fn raster(&self) -> Option<Raster> {
        None
    }
    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B>;
}

pub struct Picture {
    pub svg: String,
    pub png: Vec<u8>,
}

pub fn render(drawing: &impl Drawing) -> Result<Picture, PlotError> {
    static FONT: Once = Once::new();
    // If the font were unreadable, drawing the first text would say so.
    FONT.call_once(|| {
        drop(plotters::style::register_font(
            "sans-serif",
            FontStyle::Normal,
            dejavu::sans::regular(),
        ))
    });
    let failed = |error: &dyn std::fmt::Display| PlotError(error.to_string());
    let ((width, height), raster) = (drawing.size(), drawing.raster());

    let mut whole = Raster::white(Frame {
        left: 0,
        top: 0,
        width: width as i32,
        height: height as i32,
    });
    let mut under = format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#);
    if let Some(raster) = &raster {
        let Frame {
            left,
            top,
            width,
            height,
        } = raster.frame;
        for (y, row) in (top..).zip(raster.pixels.chunks(width as usize * 3)) {
            whole.pixels[(y * whole.frame.width + left) as usize * 3..][..row.len()]
                .copy_from_slice(row);
        }
        let data = BASE64_STANDARD.encode(png(raster).map_err(|error| failed(&error))?);
        under += &format!(
            r#"<image x="{left}" y="{top}" width="{width}" height="{height}" href="data:image/png;base64,{data}"/>"#
        );
    }
    let bitmap = BitMapBackend::with_buffer(&mut whole.pixels, (width, height)).into_drawing_area();
    drawing
        .draw(&bitmap)
        .and_then(|()| bitmap.present())
        .map_err(|error| failed(&error))?;
    drop(bitmap);

    let mut svg = String::new();
    let vector = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
    drawing
        .draw(&vector)
        .and_then(|()| vector.present())
        .map_err(|error| failed(&error))?;
    drop(vector);
    svg.insert_str(svg.find('>').map_or(0, |end| end + 1), &under);
    Ok(Picture {
        svg,
        png: png(&whole).map_err(|error| failed(&error))?,
    })
}

fn png(raster: &Raster) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(
        &mut bytes,
        raster.frame.width as u32,
        raster.frame.height as u32,
    );
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&raster.pixels)?;
    writer.finish()?;
    Ok(bytes)
}

fn font(size: u32, across: HPos, down: VPos) -> TextStyle<'static> {
    ("sans-serif", size)
        .into_font()
        .color(&INK)
        .pos(Pos::new(across, down))
}

/// Text as XML can hold it, cut to `most` characters.
fn printable(text: &str, most: usize) -> String {
    let clean = text.chars().map(|c| {
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            ' '
        } else {
            c
        }
    });
    clean
        .take(most)
        .chain((text.chars().count() > most).then_some('…'))
        .collect()
}

fn title<B: DrawingBackend>(area: &Area<B>, text: &str, left: i32) -> Drawn<B> {
    area.draw_text(
        &printable(text, 90),
        &font(24, HPos::Left, VPos::Center),
        (left, 24),
    )
}

fn line<B: DrawingBackend>(
    area: &Area<B>,
    from: (i32, i32),
    to: (i32, i32),
    color: RGBColor,
) -> Drawn<B> {
    area.draw(&PathElement::new([from, to], color))
}
