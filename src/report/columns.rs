//! How the columns of a table are set: numbers flush right, with their decimal points in a line.

use std::collections::HashMap;

use crate::run::Table;

/// Levels and ratios are read to this many decimals.
const DECIBEL_DECIMALS: usize = 2;

/// A cell such as `≥ 40.5 dB`.
struct Figure<'a> {
    /// With any sign of a bound before it.
    number: &'a str,
    decimals: usize,
    unit: &'a str,
}

impl<'a> Figure<'a> {
    fn of(cell: &'a str) -> Option<Self> {
        let unsigned = cell.trim_start_matches(['≤', '≥', '±', ' ']);
        let digits = unsigned.split(' ').next()?;
        let is_plain = digits.parse::<f64>().is_ok()
            && digits
                .chars()
                .all(|c| c.is_ascii_digit() || "-.".contains(c));
        let (number, unit) = cell.split_at(cell.len() - unsigned.len() + digits.len());
        let decimals = digits
            .split_once('.')
            .map_or(0, |(_, fraction)| fraction.len());
        is_plain.then_some(Self {
            number,
            decimals,
            unit,
        })
    }

    fn padded(&self, decimals: usize) -> String {
        let point = if self.decimals == 0 && decimals > 0 {
            "."
        } else {
            ""
        };
        let zeros = "0".repeat(decimals.saturating_sub(self.decimals));
        format!("{}{point}{zeros}{}", self.number, self.unit)
    }
}

/// A level or a ratio with a fixed number of decimals. Any other text stays as it is.
pub fn fixed_decibels(text: String) -> String {
    match Figure::of(&text) {
        Some(figure) if [" dB", " dBm"].contains(&figure.unit) => figure.padded(DECIBEL_DECIMALS),
        _ => text,
    }
}

/// In each column of numbers, those of one unit get the same number of decimals.
pub fn aligned(table: &Table) -> Table {
    let mut aligned = table.clone();
    for column in (0..table.columns.len()).filter(|&column| is_numeric(table, column)) {
        let figures = || table.rows.iter().map(|row| Figure::of(row.get(column)?));
        let mut decimals: HashMap<&str, usize> = HashMap::new();
        for figure in figures().flatten() {
            let most = decimals.entry(figure.unit).or_default();
            *most = figure.decimals.max(*most);
        }
        for (row, figure) in aligned.rows.iter_mut().zip(figures()) {
            // A bare whole number may be a name or a serial number.
            if let Some(figure) = figure.filter(|figure| !figure.unit.is_empty()) {
                row[column] = figure.padded(decimals[figure.unit]);
            }
        }
    }
    aligned
}

/// Whether a column holds numbers, and so is set flush right.
pub fn is_numeric(table: &Table, column: usize) -> bool {
    let cells = || {
        table
            .rows
            .iter()
            .filter_map(|row| row.get(column))
            .filter(|cell| !matches!(cell.as_str(), "" | "–"))
    };
    let is_number = |cell: &String| {
        // A name or a list may begin with a number too.
        let is_list = cell.contains(", ") || cell.contains(" / ");
        !is_list
            && cell
                .trim_start_matches(['≤', '≥', ' '])
                .split(' ')
                .next()
                .is_some_and(|word| word.parse::<f64>().is_ok())
    };
    cells().next().is_some()
        && cells()
            .all(|cell| is_number(cell) && !cell.contains(['(', '·']) && !cell.contains(" to "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_one_unit_get_the_same_decimals_and_no_digit_is_lost() {
        let rows = [
            ["007", "3 dB", "1 GHz"],
            ["1.5", "≥ -2.25 dB", "935.125 MHz"],
            ["2", "–", "1.2 GHz"],
        ];
        let table = Table::new(
            "",
            &["a", "b", "c"],
            rows.map(|row| row.map(String::from).into()),
        );
        let expected = [
            ["007", "3.00 dB", "1.0 GHz"],
            ["1.5", "≥ -2.25 dB", "935.125 MHz"],
            ["2", "–", "1.2 GHz"],
        ];
        assert_eq!(aligned(&table).rows, expected);
    }
}
