//! Reads a journal while it grows.

use std::path::{Path, PathBuf};

use super::{Event, JOURNAL, Record, RunError, journal, live::whole_lines, superseded::Superseded};

pub struct Follower {
    folder: PathBuf,
    read_bytes: u64,
    count: usize,
    superseded: Superseded,
    breaks: usize,
    pub record: Record,
}

/// What a follower tells of.
pub enum Seen<'a> {
    /// With the record as it was before it.
    Event(&'a Event, &'a Record),
    /// The run was resumed, which takes events back. All that count are told again.
    Restart,
}

impl Follower {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            read_bytes: 0,
            count: 0,
            superseded: Superseded::default(),
            breaks: 0,
            record: Record::default(),
        }
    }

    /// Takes in the events that are new. A damaged line is passed over, as only the report has to refuse it.
    pub fn advance(&mut self, see: &mut impl FnMut(Seen)) -> Result<(), RunError> {
        let path = self.folder.join(JOURNAL);
        let lines = whole_lines(&path, self.read_bytes)
            .map_err(|source| RunError::Read { path, source })?;
        self.read_bytes += lines.len() as u64;
        let mut breaks_passed = self.record.breaks.len();
        for (t, event) in lines
            .split(|&byte| byte == b'\n')
            .filter_map(journal::parse)
        {
            breaks_passed += usize::from(matches!(event, Event::Resumed { .. }));
            if breaks_passed > self.breaks {
                self.superseded.note(self.count, &event);
                (self.breaks, self.read_bytes, self.count) = (breaks_passed, 0, 0);
                self.record = Record::default();
                see(Seen::Restart);
                return self.advance(see);
            }
            if self.superseded.leaves(self.count, &event) {
                see(Seen::Event(&event, &self.record));
                self.record.apply(t, event);
            }
            self.count += 1;
        }
        Ok(())
    }
}
