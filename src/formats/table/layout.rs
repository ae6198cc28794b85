//! Finds a table's parts among its lines: what parts the cells, the header, and the rows.

use super::heading::{self, Measure};
use crate::formats::{
    FormatError, Text,
    cells::{self, DELIMITERS, Row, is_comment, is_name, value},
};

/// So many lines, spread over the table, decide its delimiter and which columns hold numbers.
const SAMPLE_LINES: usize = 400;
/// A row that begins with one of these sums up the others, and is no point.
const SUMMARY_WORDS: [&str; 9] = [
    "mean", "average", "avg", "median", "total", "sum", "min", "max", "std",
];

/// With its number from 1.
pub type Line<'a> = (usize, &'a str);

pub struct Layout<'a> {
    pub delimiter: char,
    /// What stands above the header, such as a title or settings.
    pub above: Vec<Line<'a>>,
    /// One for each column, with any unit from a row of units. Empty without a header.
    pub headings: Vec<String>,
    /// For each column, whether it holds numbers.
    pub is_numeric: Vec<bool>,
    pub rows: Vec<Line<'a>>,
}

/// A file's parts that each begin with a name in brackets. The first has no name.
pub fn sections(text: &Text) -> Vec<(&str, Vec<Line<'_>>)> {
    let mut sections = vec![("", Vec::new())];
    for (number, line) in (1..)
        .zip(text.content.lines())
        .filter(|(_, line)| !cells::is_blank(line))
    {
        let bare = line.trim_matches([' ', '\t', ',', ';', '"']);
        let name = bare
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'));
        match (
            name.filter(|name| !name.contains(']') && !heading::is_unit(name)),
            sections.last_mut(),
        ) {
            (None, Some((_, lines))) => lines.push((number, line)),
            (name, _) => sections.push((name.unwrap_or_default(), Vec::new())),
        }
    }
    sections
}

fn count_values(row: &Row) -> usize {
    row.cells
        .iter()
        .filter(|cell| value(cell).is_some())
        .count()
}

/// The one that gives the most numbers, and the fewest cells that are scraps of numbers.
fn delimiter(text: &Text, sample: &[Line]) -> char {
    let merit = |delimiter: char| -> usize {
        let of_line = |&(number, line): &Line| {
            let row = Row::split(text, number, line, delimiter);
            let is_scrap = |cell: &&&str| value(cell).is_none() && cell.contains([';', '\t', '|']);
            let is_torn = |cell: &&&str| {
                value(cell).is_none() && cell.split(' ').all(|part| value(part).is_some())
            };
            let scraps = row
                .cells
                .iter()
                .filter(|cell| is_scrap(cell) || is_torn(cell))
                .count();
            // Spaces also part the words of a title or of a remark.
            let least = if delimiter == ' ' { 2 } else { 1 };
            let is_row = row.cells.len() > 1 && scraps == 0 && count_values(&row) >= least;
            if is_row {
                1 + count_values(&row).min(2)
            } else {
                0
            }
        };
        sample.iter().map(of_line).sum()
    };
    let best = DELIMITERS
        .into_iter()
        .rev()
        .max_by_key(|&delimiter| merit(delimiter));
    let of_text = || {
        sample
            .first()
            .map(|(_, line)| cells::delimiter(line))
            .filter(|&c| c != ' ')
    };
    best.filter(|&best| merit(best) > 0)
        .or_else(of_text)
        .unwrap_or(';')
}

/// A column holds numbers if at least half of its filled cells do, in the rows that have the most.
fn numeric_columns(rows: &[Row]) -> Vec<bool> {
    let least = rows.iter().map(count_values).max().unwrap_or(0).clamp(1, 2);
    let rows: Vec<&Row> = rows
        .iter()
        .filter(|row| count_values(row) >= least)
        .collect();
    let mut widths: Vec<usize> = rows.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let is_numeric = |index: usize| {
        let filled = || {
            rows.iter()
                .filter_map(|row| row.cells.get(index))
                .filter(|cell| !cell.is_empty())
        };
        let numbers = filled().filter(|cell| value(cell).is_some()).count();
        numbers > 0 && 2 * numbers >= filled().count()
    };
    (0..widths.last().copied().unwrap_or(0))
        .map(is_numeric)
        .collect()
}

/// Where spaces part the cells, `Pin (dBm)` is still one heading.
fn heading_cells(text: &Text, (number, line): Line, delimiter: char, width: usize) -> Vec<String> {
    let line = line
        .trim_start_matches('"')
        .strip_prefix("! DATA ")
        .unwrap_or(line)
        .trim_start_matches(['#', '!', '%']);
    let owned = |cells: Vec<&str>| cells.into_iter().map(str::to_owned).collect::<Vec<_>>();
    let cells = owned(Row::split(text, number, line, delimiter).cells);
    if cells.len() == width || delimiter != ' ' && (cells.len() > 1 || width < 2) {
        return cells;
    }
    let mut joined: Vec<String> = Vec::new();
    for word in Row::split(text, number, line, ' ').cells {
        match joined.last_mut().filter(|_| word.starts_with(['(', '['])) {
            Some(last) => *last = format!("{last} {word}"),
            None => joined.push(word.to_owned()),
        }
    }
    let by_wide_gaps = owned(
        line.split("  ")
            .map(str::trim)
            .filter(|cell| !cell.is_empty())
            .collect(),
    );
    let by_commas = owned(line.split(',').map(str::trim).collect());
    // The words of a title must not pass for headings.
    let is_sure = |cells: &Vec<String>| cells.iter().any(|cell| heading::unit(cell).is_some());
    [by_commas, by_wide_gaps, joined]
        .into_iter()
        .find(|cells| cells.len() == width && is_sure(cells))
        .unwrap_or(cells)
}

fn is_row_of_units(cells: &[String]) -> bool {
    let mut filled = cells
        .iter()
        .filter(|cell| cell.contains(char::is_alphanumeric))
        .peekable();
    let units = filled.clone().filter(|cell| heading::is_unit(cell)).count();
    filled.peek().is_some() && 2 * units > filled.count()
}

/// Whether the line under one of headings goes on with them, even if it has units that are unknown.
fn is_second_row(upper: &[String], lower: &[String]) -> bool {
    let has_units = |cells: &[String]| cells.iter().any(|cell| heading::unit(cell).is_some());
    let is_filler = |cell: &String| !cell.contains(char::is_alphanumeric);
    let is_sparse = lower.iter().any(|cell| heading::is_unit(cell))
        || 2 * lower.iter().filter(|cell| is_filler(cell)).count() >= lower.len();
    let is_setting = upper.iter().any(|cell| value(cell).is_some());
    is_row_of_units(lower) || !is_setting && (is_sparse || has_units(upper) && !has_units(lower))
}

impl<'a> Layout<'a> {
    /// `None` if the lines hold no table of two or more rows, or with fewer than `least_numeric` columns of numbers.
    pub fn find(
        text: &'a Text,
        lines: &[Line<'a>],
        least_numeric: usize,
    ) -> Result<Option<Self>, FormatError> {
        let plain = || lines.iter().copied().filter(|(_, line)| !is_comment(line));
        let sample: Vec<Line> = plain().step_by(lines.len() / SAMPLE_LINES + 1).collect();
        let delimiter = delimiter(text, &sample);
        let split = |&(number, line): &Line<'a>| Row::split(text, number, line, delimiter);
        let is_numeric = numeric_columns(&sample.iter().map(split).collect::<Vec<_>>());
        let mut layout = Self {
            delimiter,
            above: Vec::new(),
            headings: Vec::new(),
            is_numeric,
            rows: plain().collect(),
        };
        if layout.numeric().count() < least_numeric || layout.rows.is_empty() {
            return Ok(None);
        }
        layout.refuse_rows_like_comments(text, lines)?;
        if layout.is_numeric.is_empty() {
            layout.headings = split(&layout.rows.remove(0))
                .cells
                .into_iter()
                .map(str::to_owned)
                .collect();
            layout.is_numeric = vec![false; layout.headings.len()];
            return Ok(Some(layout));
        }
        let first = layout.first_row(split);
        let first_number = layout
            .rows
            .get(first)
            .map_or(usize::MAX, |(number, _)| *number);
        layout.rows.drain(..first);
        layout.above = lines
            .iter()
            .copied()
            .take_while(|(number, _)| *number < first_number)
            .collect();
        let header: Vec<&str> = layout
            .above
            .iter()
            .rev()
            .take(2)
            .map(|(_, line)| *line)
            .collect();
        // It may come again between sweeps.
        layout.rows.retain(|(_, line)| !header.contains(line));
        layout.take_header(text)?;
        // In a script's table, any row may be a case of its own, even one named Max.
        layout.drop_footer(text, least_numeric > 0);
        Ok((!layout.rows.is_empty()).then_some(layout))
    }

    fn numeric(&self) -> impl Iterator<Item = usize> {
        (0..self.is_numeric.len()).filter(|&index| self.is_numeric[index])
    }

    /// Where the first column holds names, `#2` may be one. Elsewhere such a line is a comment.
    fn refuse_rows_like_comments(&self, text: &Text, lines: &[Line]) -> Result<(), FormatError> {
        if self.is_numeric.first() == Some(&true) {
            return Ok(());
        }
        let least_values = self.numeric().count().min(2);
        let doubtful = lines
            .iter()
            .skip_while(|(_, line)| is_comment(line))
            .filter(|(_, line)| is_comment(line))
            .map(|&(number, line)| Row::split(text, number, line, self.delimiter))
            .find(|row| {
                let has_name = row
                    .cells
                    .first()
                    .is_some_and(|cell| cell.chars().nth(1).is_some_and(char::is_alphanumeric));
                has_name && row.cells.len() > 1 && count_values(row) >= least_values
            });
        doubtful.map_or(Ok(()), |row| {
            Err(row.error(
                0,
                "this row begins like a comment, so it may or may not belong to the table".into(),
                Some("begin its name with a letter or a digit; for a comment, put a space after the sign"),
            ))
        })
    }

    /// A row with a flaw is a row too, so that the flaw is reported.
    fn first_row(&self, split: impl Fn(&Line<'a>) -> Row<'a>) -> usize {
        let is_value = |row: &Row, index: usize| {
            row.cells
                .get(index)
                .is_some_and(|cell| value(cell).is_some())
        };
        let values = |row: &Row| self.numeric().filter(|&index| is_value(row, index)).count();
        let lead = self.numeric().next().unwrap_or(0);
        let is_row = |row: &Row| {
            let is_gap = row.cells.get(lead).is_none_or(|cell| cell.is_empty());
            let is_wide = row.cells.len() >= self.is_numeric.len().min(2);
            is_value(row, lead)
                && is_wide
                && (lead == 0 || values(row) >= self.numeric().count().min(2))
                || is_gap && values(row) >= 2
        };
        // A line such as `900 MHz,,1800 MHz` titles the columns of a header under it.
        let is_title = |index: usize| {
            let has_units = split(&self.rows[index])
                .cells
                .iter()
                .filter_map(|cell| value(cell))
                .all(|(_, unit)| !unit.is_empty());
            has_units
                && self
                    .rows
                    .get(index + 1)
                    .is_some_and(|next| count_values(&split(next)) == 0)
        };
        let first = (0..self.rows.len())
            .find(|&index| is_row(&split(&self.rows[index])) && !is_title(index))
            .unwrap_or(0);
        // pandas heads its columns 0, 1, 2.
        let is_counting = |row: &Row| {
            let cells = row.cells.iter().skip_while(|cell| cell.is_empty());
            row.cells.len() > 1
                && cells
                    .enumerate()
                    .all(|(index, cell)| **cell == index.to_string())
        };
        let has_decimals = |line: &Line<'a>| {
            split(line)
                .cells
                .last()
                .is_some_and(|cell| cell.contains(['.', ',']))
        };
        if is_counting(&split(&self.rows[first]))
            && self.rows[first + 1..]
                .iter()
                .take(SAMPLE_LINES)
                .all(has_decimals)
        {
            return first + 1;
        }
        let Some(before) = first.checked_sub(1).map(|before| split(&self.rows[before])) else {
            return first;
        };
        let names_units = |line: &Line<'a>| {
            split(line)
                .cells
                .iter()
                .filter(|cell| heading::unit(cell).is_some())
                .count()
                > 1
        };
        let is_under_header = first > 1 && names_units(&self.rows[first - 2]);
        let is_named = before
            .cells
            .first()
            .is_some_and(|cell| is_name(cell) || cell.contains('='));
        first
            - usize::from(
                values(&before) > 0 && before.cells.len() > 1 && (!is_named || is_under_header),
            )
    }

    fn take_header(&mut self, text: &'a Text) -> Result<(), FormatError> {
        let Some(&(number, line)) = self.rows.first() else {
            return Ok(());
        };
        let first = Row::split(text, number, line, self.delimiter);
        let filled = |index: &usize| first.cells.get(*index).is_some();
        let width = self
            .numeric()
            .filter(filled)
            .last()
            .map_or(0, |last| last + 1);
        let cells_of = |line: &Line| heading_cells(text, *line, self.delimiter, first.cells.len());
        let fits = |cells: &Vec<String>| match self.delimiter {
            ' ' => cells.len() == first.cells.len(),
            _ => cells.len() >= width,
        };
        // FieldFox names its columns in a comment, a few lines up.
        let is_fieldfox = |(_, line): &Line| line.contains("! DATA ") && !line.contains("UNIT");
        let nearest_plain = self.above.iter().rposition(|(_, line)| !is_comment(line));
        let places = [
            self.above.iter().rposition(is_fieldfox),
            nearest_plain,
            self.above.len().checked_sub(1),
        ];
        let Some(mut at) = places
            .into_iter()
            .flatten()
            .find(|&at| fits(&cells_of(&self.above[at])))
        else {
            return nearest_plain
                .map_or(Ok(()), |at| self.check_title(text, self.above[at], &first));
        };
        self.headings = cells_of(&self.above[at]);
        let upper = at.checked_sub(1).map(|upper| cells_of(&self.above[upper]));
        // A row of units may end early, where the last columns have none.
        let pair = match upper {
            Some(upper) if fits(&upper) && is_second_row(&upper, &self.headings) => {
                Some((upper, self.headings.clone()))
            }
            Some(upper) if is_row_of_units(&upper) && upper.len() > 1 => {
                Some((self.headings.clone(), upper))
            }
            _ => None,
        };
        if let Some((names, units)) = pair {
            self.headings = with_units(names, &units);
            at -= 1;
        }
        self.above.remove(at);
        Ok(())
    }

    /// A line that does not fit the rows is a title, unless the table would be misread without it.
    fn check_title(
        &mut self,
        text: &'a Text,
        line: Line<'a>,
        first: &Row,
    ) -> Result<(), FormatError> {
        let title = Row::split(text, line.0, line.1, self.delimiter);
        let cells: Vec<String> = title.cells.iter().map(|cell| (*cell).to_owned()).collect();
        let upper = self
            .above
            .len()
            .checked_sub(2)
            .map(|upper| heading_cells(text, self.above[upper], self.delimiter, 0));
        if let Some(names) =
            upper.filter(|names| is_row_of_units(&cells) && names.len() >= first.cells.len())
        {
            self.headings = with_units(names, &cells);
            return Ok(());
        }
        let may_be_split =
            self.delimiter == ',' && !self.rows.iter().any(|(_, line)| line.contains('.'));
        let units = cells.iter().filter_map(|cell| heading::unit(cell));
        let has_units = units
            .filter(|(measure, unit)| {
                *measure != Measure::Level || !["dBm", "dB"].contains(&unit.as_str())
            })
            .count()
            > 0;
        let is_header =
            self.delimiter != ' ' && cells.iter().any(|cell| heading::unit(cell).is_some());
        if cells.len() < 2 || !(may_be_split || has_units || is_header) {
            return Ok(());
        }
        let help = if may_be_split {
            cells::SPLIT_NUMBERS
        } else {
            "give each column one heading"
        };
        let problem = format!(
            "the header has {} cells, but the first row has {}",
            cells.len(),
            first.cells.len()
        );
        Err(if first.cells.len() > cells.len() {
            first.error(cells.len(), problem, Some(help))
        } else {
            title.error(0, problem, Some(help))
        })
    }

    /// Drops the lines under the table that are no rows.
    fn drop_footer(&mut self, text: &'a Text, drops_summaries: bool) {
        let is_footer = |layout: &Self, &(number, line): &Line<'a>| {
            let row = Row::split(text, number, line, layout.delimiter);
            let label = row
                .cells
                .iter()
                .find(|cell| !cell.is_empty())
                .copied()
                .unwrap_or_default();
            let is_summary =
                SUMMARY_WORDS.contains(&label.trim_end_matches([':', '.']).to_lowercase().as_str());
            let is_remark = label.starts_with(|c: char| c.is_alphabetic() || c == '<')
                && value(label).is_none();
            drops_summaries && is_summary
                || is_remark
                    && (drops_summaries || label == "END")
                    && count_values(&row) == 0
                    && (label == "END" || row.cells.len() < layout.is_numeric.len().max(2))
        };
        while self.rows.last().is_some_and(|line| is_footer(self, line)) {
            self.rows.pop();
        }
    }
}

fn with_units(mut names: Vec<String>, units: &[String]) -> Vec<String> {
    for (name, unit) in names
        .iter_mut()
        .zip(units)
        .filter(|(_, unit)| unit.contains(char::is_alphanumeric) || heading::is_unit(unit))
    {
        *name = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']', ' ']));
    }
    names
}
