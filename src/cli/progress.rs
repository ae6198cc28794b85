//! The progress bar: one line on standard error, which is drawn over and needs no escape codes.

use std::{
    io::{self, IsTerminal},
    time::{Duration, Instant},
};

use parking_lot::{Mutex, MutexGuard};

use super::output::STDERR;
use crate::{measure::Progress, run::live::SweepProgress, units::Time};

/// With these, the line fits into 80 columns.
const BAR_WIDTH: usize = 20;
const TITLE_WIDTH: usize = 26;
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

struct Count {
    title: String,
    steps: usize,
    done: usize,
    began: Instant,
}

impl Count {
    fn seconds_left(&self) -> Option<f64> {
        let each_s = self.began.elapsed().as_secs_f64() / self.done as f64;
        (self.done > 0).then(|| (each_s * self.steps.saturating_sub(self.done) as f64).ceil())
    }

    fn text(&self) -> String {
        let Self {
            title, steps, done, ..
        } = self;
        let filled = (BAR_WIDTH * done / steps.max(&1)).min(BAR_WIDTH);
        let bar = format!("{:░<BAR_WIDTH$}", "█".repeat(filled));
        let left = self
            .seconds_left()
            .map(|left| format!(", {} left", Time(left).roughly()));
        format!("{title} {bar} {done}/{steps}{}", left.unwrap_or_default())
    }
}

struct Line {
    /// Of sweeps within sweeps. The last is shown.
    counts: Vec<Count>,
    /// The number of characters on the screen.
    width: usize,
    drawn: Option<Instant>,
    is_hidden: bool,
}

static LINE: Mutex<Line> = Mutex::new(Line {
    counts: Vec::new(),
    width: 0,
    drawn: None,
    is_hidden: false,
});

fn line() -> MutexGuard<'static, Line> {
    LINE.lock()
}

impl Line {
    fn erase(&mut self) {
        if self.width > 0 {
            STDERR.write(&format!("\r{}\r", " ".repeat(self.width)));
            self.width = 0;
        }
    }

    fn draw(&mut self) {
        let Some(count) = self.counts.last() else {
            return;
        };
        if self.is_hidden || !io::stderr().is_terminal() || STDERR.is_behind() {
            return;
        }
        let text = count.text();
        self.width = self.width.max(text.chars().count());
        STDERR.write(&format!("\r{text:<0$}", self.width));
        self.drawn = Some(Instant::now());
    }
}

/// Takes the bar off the screen while `print` writes.
pub fn print_above(print: impl FnOnce()) {
    let mut line = line();
    line.erase();
    print();
    line.draw();
}

pub fn innermost() -> Option<SweepProgress> {
    let line = line();
    let count = line.counts.last()?;
    Some(SweepProgress {
        title: count.title.clone(),
        done: count.done,
        steps: count.steps,
        seconds_left: count.seconds_left(),
    })
}

/// Time in which the run has waited for the operator says nothing of its pace.
pub fn leave_out(time: Duration) {
    line()
        .counts
        .iter_mut()
        .for_each(|count| count.began += time);
}

/// While the operator types an answer.
pub fn set_hidden(is_hidden: bool) {
    let mut line = line();
    line.is_hidden = is_hidden;
    line.erase();
    line.draw();
}

/// Its place among the counts.
pub struct Bar(usize);

impl Bar {
    pub fn new(title: &str, steps: usize) -> Self {
        let title = title
            .replace(char::is_control, " ")
            .chars()
            .take(TITLE_WIDTH)
            .collect();
        let mut line = line();
        line.counts.push(Count {
            title,
            steps,
            done: 0,
            began: Instant::now(),
        });
        line.draw();
        Self(line.counts.len() - 1)
    }
}

impl Progress for Bar {
    fn advance(&self) {
        let mut line = line();
        if let Some(count) = line.counts.get_mut(self.0) {
            count.done += 1;
        }
        if line
            .drawn
            .is_none_or(|drawn| drawn.elapsed() > REDRAW_INTERVAL)
        {
            line.draw();
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        let mut line = line();
        line.counts.truncate(self.0);
        line.erase();
        line.draw();
    }
}
