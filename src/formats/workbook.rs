//! A spreadsheet's workbook as text, with tabs between the cells, so that every reader of tables takes it.

use std::io::{self, Cursor, Read};

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};

/// A small archive may unpack to gigabytes.
const MAX_UNPACKED_BYTES: u64 = 256 << 20;
/// Of the text, in which each empty cell before a filled one takes a byte.
const MAX_TEXT_BYTES: usize = 64 << 20;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

#[derive(Debug, thiserror::Error)]
pub enum WorkbookError {
    #[error("it unpacks to more than the limit of {} MiB", MAX_UNPACKED_BYTES >> 20)]
    TooLarge,
    #[error("a sheet holds more than the limit of {} MiB", MAX_TEXT_BYTES >> 20)]
    SheetTooLarge,
    #[error("its cells are out of order")]
    CellsOutOfOrder,
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Zip(#[from] zip::result::ZipError),
    #[error(transparent)]
    Book(#[from] calamine::Error),
    #[error(transparent)]
    Xlsx(#[from] calamine::XlsxError),
}

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
        && (zip::ZipArchive::new(Cursor::new(bytes)).is_ok_and(|mut archive| {
            ["xl/workbook.xml", "xl/workbook.bin", "content.xml"]
                .iter()
                .any(|name| archive.by_name(name).is_ok())
        }))
}

fn check_size(bytes: &[u8]) -> Result<(), WorkbookError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut left = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        left -= io::copy(&mut archive.by_index(index)?.take(left), &mut io::sink())?;
        if left == 0 {
            return Err(WorkbookError::TooLarge);
        }
    }
    Ok(())
}

fn cell_text(cell: &Data) -> String {
    match cell {
        // As a number, a date could pass for a level or a frequency.
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        other => other
            .to_string()
            .replace(char::is_control, " ")
            .replace('"', "'"),
    }
}

/// Takes cells by rows, and each row from the left.
#[derive(Default)]
struct Sheet {
    text: String,
    row: u32,
    column: u32,
}

impl Sheet {
    fn push(&mut self, (row, column): (u32, u32), cell: &Data) -> Result<(), WorkbookError> {
        if *cell == Data::Empty {
            return Ok(());
        }
        if row > self.row {
            self.column = 0;
        }
        let gaps = row
            .checked_sub(self.row)
            .zip(column.checked_sub(self.column));
        let (rows, columns) = gaps.ok_or(WorkbookError::CellsOutOfOrder)?;
        if self.text.len() + rows as usize + columns as usize > MAX_TEXT_BYTES {
            return Err(WorkbookError::SheetTooLarge);
        }
        self.text.extend(std::iter::repeat_n('\n', rows as usize));
        self.text
            .extend(std::iter::repeat_n('\t', columns as usize));
        self.text.push_str(&cell_text(cell));
        (self.row, self.column) = (row, column);
        Ok(())
    }
}

fn read_sheet(book: &mut Book, name: &str) -> Result<String, WorkbookError> {
    let mut sheet = Sheet::default();
    // Cell by cell, since one stray cell far from the others would make a range huge.
    if let Sheets::Xlsx(book) = book {
        let mut cells = book.worksheet_cells_reader(name)?;
        while let Some(cell) = cells.next_cell()? {
            sheet.push(cell.get_position(), &cell.get_value().clone().into())?;
        }
        return Ok(sheet.text);
    }
    let range = book.worksheet_range(name)?;
    let (top, left) = range.start().unwrap_or_default();
    for (row, column, cell) in range.used_cells() {
        sheet.push((top + row as u32, left + column as u32), cell)?;
    }
    Ok(sheet.text)
}

/// Where several sheets hold something, each begins with its name in brackets. Hidden ones are left out.
pub fn to_text(bytes: &[u8]) -> Result<String, WorkbookError> {
    check_size(bytes)?;
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    for sheet in book.sheets_metadata().to_vec() {
        if sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible {
            let text = read_sheet(&mut book, &sheet.name)?;
            sheets.extend((!text.is_empty()).then_some((sheet.name, text)));
        }
    }
    Ok(match &sheets[..] {
        [(_, only)] => format!("{only}\n"),
        _ => sheets
            .iter()
            .map(|(name, text)| format!("[{name}]\n{text}\n"))
            .collect(),
    })
}
