//! Turns laid-out pages into a PDF file.

use std::sync::{Arc, LazyLock};

use krilla::{
    Document,
    color::rgb,
    geom::{PathBuilder, Point, Rect, Size, Transform},
    image::Image,
    metadata::Metadata,
    page::PageSettings,
    paint::Fill,
    surface::Surface,
    text::{Font, TextDirection},
};
use krilla_svg::{SurfaceExt, SvgSettings};

use super::fonts::{self, Style};

/// A4, in points.
pub const PAGE: (f32, f32) = (595.28, 841.89);

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PdfError(String);

impl PdfError {
    pub fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
    }
}

pub type Result<T = ()> = std::result::Result<T, PdfError>;

pub enum Graphic {
    Vector(Box<usvg::Tree>),
    Raster(Image),
}

impl Graphic {
    pub fn new(media_type: &str, bytes: Vec<u8>) -> Result<Self> {
        static FONTS: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| {
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_data(fonts::file(false).to_vec());
            fonts.set_sans_serif_family("DejaVu Sans");
            fonts.set_serif_family("DejaVu Sans");
            Arc::new(fonts)
        });
        match media_type {
            "image/png" => Image::from_png(bytes.into(), true)
                .map(Self::Raster)
                .map_err(PdfError::new),
            "image/jpeg" => Image::from_jpeg(bytes.into(), true)
                .map(Self::Raster)
                .map_err(PdfError::new),
            _ => {
                let mut options = usvg::Options {
                    fontdb: FONTS.clone(),
                    ..usvg::Options::default()
                };
                // A picture may hold others, but may not name files.
                options.image_href_resolver.resolve_string = Box::new(|_, _| None);
                usvg::Tree::from_data(&bytes, &options)
                    .map(|tree| Self::Vector(tree.into()))
                    .map_err(PdfError::new)
            }
        }
    }

    /// Its width over its height.
    pub fn aspect(&self) -> f32 {
        match self {
            Self::Vector(tree) => tree.size().width() / tree.size().height(),
            Self::Raster(image) => image.size().0 as f32 / image.size().1 as f32,
        }
    }
}

/// Positions are from the top left of the page. An area is left, top, width and height.
pub enum Mark {
    Text {
        left: f32,
        baseline: f32,
        text: String,
        style: Style,
    },
    Shade {
        area: [f32; 4],
        color: [u8; 3],
    },
    Picture {
        area: [f32; 4],
        graphic: Graphic,
    },
}

fn paint(surface: &mut Surface, fonts: &[Font; 2], mark: Mark) -> Option<()> {
    let fill = |[red, green, blue]: [u8; 3]| {
        Some(Fill {
            paint: rgb::Color::new(red, green, blue).into(),
            ..Fill::default()
        })
    };
    match mark {
        Mark::Text {
            left,
            baseline,
            text,
            style,
        } => {
            surface.set_fill(fill(style.color));
            let font = fonts[usize::from(style.is_bold)].clone();
            surface.draw_text(
                Point::from_xy(left, baseline),
                font,
                style.size,
                &text,
                false,
                TextDirection::LeftToRight,
            );
        }
        Mark::Shade {
            area: [left, top, width, height],
            color,
        } => {
            let mut path = PathBuilder::new();
            path.push_rect(Rect::from_xywh(left, top, width, height)?);
            surface.set_fill(fill(color));
            surface.draw_path(&path.finish()?);
        }
        Mark::Picture {
            area: [left, top, width, height],
            graphic,
        } => {
            let size = Size::from_wh(width, height)?;
            surface.push_transform(&Transform::from_translate(left, top));
            match graphic {
                Graphic::Vector(tree) => {
                    surface.draw_svg(&tree, size, SvgSettings::default());
                }
                Graphic::Raster(image) => surface.draw_image(image, size),
            }
            surface.pop();
        }
    }
    Some(())
}

pub fn document(title: &str, pages: Vec<Vec<Mark>>) -> Result<Vec<u8>> {
    let font = |is_bold| {
        Font::new(fonts::file(is_bold).into(), 0)
            .ok_or_else(|| PdfError::new("the font is unreadable"))
    };
    let (fonts, mut document) = ([font(false)?, font(true)?], Document::new());
    document.set_metadata(
        Metadata::new()
            .title(title.to_owned())
            .creator("rimlab".into())
            .language("en".into()),
    );
    for marks in pages {
        let mut page =
            document.start_page_with(PageSettings::from_wh(PAGE.0, PAGE.1).unwrap_or_default());
        let mut surface = page.surface();
        for mark in marks {
            // Only a mark without extent is left out.
            paint(&mut surface, &fonts, mark);
        }
        surface.finish();
        page.finish();
    }
    document.finish().map_err(PdfError::new)
}
