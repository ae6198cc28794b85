//! The terminal: results, progress bars, and the operator's answers.

use std::{
    io::{self, IsTerminal, Write},
    sync::{
        LazyLock, Mutex, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::{
    diagnostic::Diagnostic,
    link::{Cancel, POLL},
    measure::{Operator, Progress},
};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Text from scripts and instruments must not be able to steer the terminal.
fn harmless(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() && c != '\n' && c != '\t',
        "\u{fffd}",
    )
}

/// A line on standard output. A closed pipe is no reason to stop a run, let alone to panic.
pub fn out(text: &str) {
    BARS.suspend(|| drop(writeln!(io::stdout(), "{}", harmless(text))));
}

pub fn json(value: &impl serde::Serialize) -> Result<(), Diagnostic> {
    serde_json::to_string_pretty(value)
        .map(|json| out(&json))
        .map_err(Diagnostic::new)
}

/// A line on standard error.
pub fn err(text: &str) {
    BARS.suspend(|| drop(writeln!(io::stderr(), "{}", harmless(text))));
}

/// Reading cannot be interrupted, so a thread does it, from the first question on.
static LINES: LazyLock<Mutex<Receiver<String>>> = LazyLock::new(|| {
    let (sender, receiver) = mpsc::channel();
    let _ = std::thread::Builder::new().spawn(move || {
        let mut line = Vec::new();
        while io::BufRead::read_until(&mut io::stdin().lock(), b'\n', &mut line)
            .is_ok_and(|count| count > 0)
        {
            let _ = sender.send(
                String::from_utf8_lossy(&std::mem::take(&mut line))
                    .trim()
                    .to_owned(),
            );
        }
    });
    Mutex::new(receiver)
});

/// On standard error, and also on the terminal itself where that is redirected: the operator has to see it.
fn show(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
    if !io::stderr().is_terminal() && io::stdin().is_terminal() {
        let terminal = std::fs::File::options().write(true).open(if cfg!(windows) {
            "CONOUT$"
        } else {
            "/dev/tty"
        });
        let _ = terminal.and_then(|mut terminal| terminal.write_all(text.as_bytes()));
    }
}

pub struct Terminal;

impl Operator for Terminal {
    fn is_present(&self) -> bool {
        io::stdin().is_terminal()
    }

    fn tell(&self, text: &str) {
        BARS.suspend(|| show(&format!("OPERATOR: {}\n", harmless(text))));
    }

    fn ask(&self, question: &str, cancel: &Cancel) -> Option<String> {
        if !self.is_present() {
            return None;
        }
        let lines = LINES.lock().unwrap_or_else(PoisonError::into_inner);
        // An Enter pressed before the question was shown confirms nothing.
        while lines.recv_timeout(POLL).is_ok() {}
        BARS.set_draw_target(indicatif::ProgressDrawTarget::hidden());
        show(&format!("\nOPERATOR: {}", harmless(question)));
        let answer = loop {
            match lines.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) if !cancel.is_set() => {}
                outcome => break outcome.ok(),
            }
        };
        BARS.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        answer
    }

    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress> {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(steps as u64)
            .with_style(style)
            .with_message(harmless(title))
            .with_finish(ProgressFinish::AndClear);
        Box::new(BARS.add(bar))
    }

    fn print(&self, text: &str) {
        out(text);
    }
}

impl Progress for ProgressBar {
    fn advance(&self) {
        self.inc(1);
    }
}
