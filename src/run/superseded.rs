//! The events of a journal that no longer count, because the run was resumed from before them.

use std::ops::Range;

use super::Event;

/// The numbers of the events that breaks have taken back.
#[derive(Default)]
pub struct Superseded(Vec<Range<usize>>);

impl Superseded {
    pub fn note(&mut self, number: usize, event: &Event) {
        if let Event::Resumed { from, .. } = event {
            self.0.push(*from..number);
        }
    }

    pub fn leaves(&self, number: usize, event: &Event) -> bool {
        event.is_lasting() || !self.0.iter().any(|range| range.contains(&number))
    }
}
