//! The two embedded faces, and how wide text is in them.

use std::sync::LazyLock;

use ttf_parser::Face;

#[derive(Clone, Copy)]
pub struct Style {
    pub size: f32,
    pub is_bold: bool,
    pub color: [u8; 3],
}

pub fn file(is_bold: bool) -> &'static [u8] {
    if is_bold {
        dejavu::sans::bold()
    } else {
        dejavu::sans::regular()
    }
}

fn face(is_bold: bool) -> Option<&'static Face<'static>> {
    static FACES: LazyLock<[Option<Face>; 2]> =
        LazyLock::new(|| [false, true].map(|is_bold| Face::parse(file(is_bold), 0).ok()));
    FACES[usize::from(is_bold)].as_ref()
}

impl Style {
    pub fn leading(self) -> f32 {
        1.35 * self.size
    }

    fn advance(self, c: char) -> Option<f32> {
        let face = face(self.is_bold)?;
        Some(
            f32::from(face.glyph_hor_advance(face.glyph_index(c)?)?) * self.size
                / f32::from(face.units_per_em()),
        )
    }

    /// A character that the font lacks is spelt out, since an empty box would make different texts look alike.
    fn printable(self, text: &str) -> String {
        let mut shown = String::new();
        for c in text.chars() {
            match c {
                '\t' => shown.push(' '),
                _ if c.is_control() || self.advance(c).is_none() => {
                    shown += &format!("[U+{:04X}]", u32::from(c))
                }
                _ => shown.push(c),
            }
        }
        shown
    }

    pub fn width(self, text: &str) -> f32 {
        text.chars()
            .map(|c| self.advance(c).unwrap_or(5.0 * self.size))
            .sum()
    }

    /// Breaks at spaces, and within a word only if that alone is too wide.
    pub fn wrap(self, text: &str, width: f32) -> Vec<String> {
        let mut lines = Vec::new();
        for paragraph in text.lines() {
            let (mut line, mut used) = (String::new(), 0.0);
            for word in self.printable(paragraph).split_inclusive(' ') {
                if used > 0.0 && used + self.width(word.trim_end()) > width + 0.01 {
                    lines.push(std::mem::take(&mut line).trim_end().to_owned());
                    used = 0.0;
                }
                for c in word.chars() {
                    let advance = self.advance(c).unwrap_or_default();
                    if c != ' ' && used > 0.0 && used + advance > width + 0.01 {
                        lines.push(std::mem::take(&mut line));
                        used = 0.0;
                    }
                    line.push(c);
                    used += advance;
                }
            }
            lines.push(line);
        }
        lines
    }
}
