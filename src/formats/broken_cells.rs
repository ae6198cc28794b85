//! Quoted cells with a line break in them, as a spreadsheet saves a heading of two lines.

use crate::units::parse_number;

/// A quote that is open for more lines than this may be a stray one.
const MOST_LINES_IN_A_CELL: usize = 10;
const CELL_ENDS: [char; 4] = [',', ';', '\t', '\n'];

/// The place of its opening quote, from 1.
#[derive(Debug, thiserror::Error)]
#[error("the lines up to the closing quote may be one cell, or rows of their own")]
pub struct AmbiguousCell {
    pub line: usize,
    pub column: usize,
}

/// The length of the quoted cell with which `text` begins, both quotes included. Zero or `None` without one.
fn quoted_length(text: &str) -> Option<usize> {
    let mut length = 0;
    // A quote within the cell is written twice, which reads as two quoted pieces in a row.
    while let Some(inside) = text[length..].strip_prefix('"') {
        length += inside.find('"')? + 2;
    }
    // A quote that is alone at the end of a row stands for the cell above.
    let is_ditto = text.starts_with("\"\n");
    let after = &text[length..];
    (!is_ditto && (after.is_empty() || after.starts_with(CELL_ENDS))).then_some(length)
}

/// Two stray quotes could enclose whole rows, which would be lost if they were taken for one cell.
fn may_hold_rows(cell: &str) -> bool {
    let is_row = |line: &str| {
        let is_value = |part: &str| {
            let number = part.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ' || c == '"');
            parse_number(number.trim()).is_some()
        };
        line.contains(CELL_ENDS) && line.split(CELL_ENDS).any(is_value)
    };
    cell.lines().count() > MOST_LINES_IN_A_CELL || cell.lines().skip(1).any(is_row)
}

/// The table with each such row on one line, or `None` if it has no such cell.
/// Empty lines follow the row, so that all other rows keep their line numbers.
pub fn joined(table: &str) -> Result<Option<String>, AmbiguousCell> {
    let has_open_quote = |line: &str| line.matches('"').count() % 2 == 1;
    if !table.contains('"') || !table.lines().any(has_open_quote) {
        return Ok(None);
    }
    let mut joined = String::with_capacity(table.len());
    let mut breaks_owed = 0;
    let mut rest = table;
    while !rest.is_empty() {
        let (cell, after) = rest.split_at(quoted_length(rest).unwrap_or(0));
        if may_hold_rows(cell) {
            let before = &table[..table.len() - rest.len()];
            let in_line = before.rsplit('\n').next().unwrap_or_default();
            return Err(AmbiguousCell {
                line: 1 + before.matches('\n').count(),
                column: 1 + in_line.chars().count(),
            });
        }
        breaks_owed += cell.matches('\n').count();
        joined.push_str(&cell.replace('\n', " "));
        let end = after.find(CELL_ENDS).map_or(after.len(), |at| at + 1);
        joined.push_str(&after[..end]);
        if joined.ends_with('\n') {
            joined.push_str(&"\n".repeat(std::mem::take(&mut breaks_owed)));
        }
        rest = &after[end..];
    }
    Ok(Some(joined))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(table: &str) -> Result<String, AmbiguousCell> {
        Ok(joined(table)?.unwrap_or_else(|| table.into()))
    }

    #[test]
    fn a_broken_row_is_joined_and_later_rows_keep_their_lines() {
        assert_eq!(
            read("\"Pin\n(dBm)\",\"a \"\"b\"\"\nc\"\n1,2\n").unwrap(),
            "\"Pin (dBm)\",\"a \"\"b\"\" c\"\n\n\n1,2\n"
        );
    }

    #[test]
    fn a_stray_quote_swallows_no_row() {
        for table in [
            "1,2,6\" cable\n3,4,8\" cable\n",
            "1,2,\"open\n3,4,x\n",
            "1,2,\"open\n3,4,\"shut\"\n",
            // A lone quote stands for the cell above.
            "1,2,\"\n3,4,\"\n5,6,\"\n",
        ] {
            assert_eq!(read(table).unwrap(), table);
        }
    }

    #[test]
    fn a_cell_whose_lines_look_like_rows_is_refused() {
        for table in [
            "1,2,\"before repair:\n3,30\"\n5,6,x\n",
            "a,1,\"open\nb,2,12\"\n",
        ] {
            let AmbiguousCell { line, column } = read(table).unwrap_err();
            assert_eq!((line, column), (1, 5), "{table}");
        }
    }
}
