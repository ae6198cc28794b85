//! Quoted cells with a line break in them, as a spreadsheet saves a heading of two lines.

/// A quote that is open for more lines than this is a stray one, and opens no cell.
const MOST_LINES_IN_A_CELL: usize = 10;
const CELL_ENDS: [char; 4] = [',', ';', '\t', '\n'];

/// The length of the quoted cell with which `text` begins, both quotes included.
fn quoted_length(text: &str) -> Option<usize> {
    let mut length = 0;
    // A quote within the cell is written twice, which reads as two quoted pieces in a row.
    while let Some(inside) = text[length..].strip_prefix('"') {
        length += inside.find('"')? + 2;
    }
    let (cell, after) = text.split_at(length);
    let ends_cell = after.is_empty() || after.starts_with(CELL_ENDS);
    // Two stray quotes could enclose whole rows, which would then be lost without a word.
    let is_row = |line: &str| {
        line.trim_start_matches([' ', '-', '+'])
            .starts_with(|c: char| c.is_ascii_digit())
            && line.contains(CELL_ENDS)
    };
    let is_one_cell =
        cell.lines().count() <= MOST_LINES_IN_A_CELL && !cell.lines().skip(1).any(is_row);
    (ends_cell && is_one_cell).then_some(length)
}

/// The table with each such row on one line, or `None` if it has no such cell.
/// Empty lines follow the row, so that all other rows keep their line numbers.
pub fn joined(table: &str) -> Option<String> {
    let has_open_quote = |line: &str| line.matches('"').count() % 2 == 1;
    if !table.contains('"') || !table.lines().any(has_open_quote) {
        return None;
    }
    let mut joined = String::with_capacity(table.len());
    let mut breaks_owed = 0;
    let mut rest = table;
    while !rest.is_empty() {
        let quoted = if rest.starts_with('"') {
            quoted_length(rest)
        } else {
            None
        };
        let (cell, after) = rest.split_at(quoted.unwrap_or(0));
        breaks_owed += cell.matches('\n').count();
        joined.push_str(&cell.replace('\n', " "));
        let end = after.find(CELL_ENDS).map_or(after.len(), |at| at + 1);
        joined.push_str(&after[..end]);
        if joined.ends_with('\n') {
            joined.push_str(&"\n".repeat(std::mem::take(&mut breaks_owed)));
        }
        rest = &after[end..];
    }
    Some(joined)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_broken_row_is_joined_and_later_rows_keep_their_lines() {
        assert_eq!(
            joined("\"Pin\n(dBm)\",\"a \"\"b\"\"\nc\"\n1,2\n").unwrap(),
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
            assert_eq!(joined(table).as_deref().unwrap_or(table), table);
        }
    }
}
