//! The terminal: results, messages, and the operator's answers.

use std::{
    io::{self, IsTerminal},
    sync::{
        LazyLock,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
};

use parking_lot::Mutex;

use super::{
    output::{STDERR, STDOUT, TERMINAL},
    progress, signals,
};
use crate::{
    diagnostic::Diagnostic,
    link::{Cancel, POLL},
    measure::{Operator, Progress},
    run::live::Question,
};

/// Text from scripts and instruments must not be able to steer the terminal.
fn harmless(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() && c != '\n' && c != '\t',
        "\u{fffd}",
    )
}

static STDOUT_WAS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());

/// To be called first, while a terminal that closes later is still there.
pub fn start() {
    LazyLock::force(&STDOUT_WAS_TERMINAL);
}

/// A line on standard output. A closed pipe is no reason to stop a run, let alone to panic.
pub fn out(text: &str) {
    progress::print_above(|| STDOUT.write(&(harmless(text) + "\n")));
}

pub fn json(value: &impl serde::Serialize) -> Result<(), Diagnostic> {
    serde_json::to_string_pretty(value)
        .map(|json| out(&json))
        .map_err(Diagnostic::new)
}

pub fn sound_alarm(safe: &crate::bench::SafeState) {
    if !safe.unconfirmed.is_empty() {
        let rule = "!".repeat(72);
        let outputs = safe.unconfirmed.join("\n!!   ");
        err(&format!(
            "\n{rule}\n!! RF MAY STILL BE ON. Switch off by hand what could not be confirmed off:\n!!   {outputs}\n{rule}"
        ));
    }
}

/// A line on standard error.
pub fn err(text: &str) {
    progress::print_above(|| STDERR.write(&(harmless(text) + "\n")));
}

/// Writes what is left, at the end of the process. It fails if standard output could not be written.
pub fn finish() -> io::Result<()> {
    if !STDOUT.finish(signals::was_signalled) {
        err("warning: nothing read all of the standard output; the run folder has all of the run");
    }
    // A terminal that has closed is no failure of the command.
    let failure = STDOUT.take_failure().filter(|_| !*STDOUT_WAS_TERMINAL);
    if let Some(error) = &failure {
        err(&Diagnostic::new(format!("cannot write to standard output: {error}")).to_string());
    }
    STDERR.finish(signals::was_signalled);
    failure.map_or(Ok(()), Err)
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
    STDERR.write(text);
    if !io::stderr().is_terminal() && io::stdin().is_terminal() {
        TERMINAL.write(text);
    }
}

/// A line that was typed while no question was open.
pub fn typed_line() -> Option<String> {
    LINES.try_lock()?.try_recv().ok()
}

/// Waits for a line, or for an answer from `elsewhere`.
pub fn ask_or(
    question: &Question,
    cancel: &Cancel,
    elsewhere: impl Fn() -> Option<String>,
) -> Option<String> {
    let lines = LINES.lock();
    question
        .problem
        .iter()
        .for_each(|problem| Terminal.tell(problem));
    question
        .picture
        .iter()
        .for_each(|picture| Terminal.tell(&format!("See {picture} in the run folder.")));
    // An Enter pressed before the question was shown confirms nothing.
    while lines.recv_timeout(POLL).is_ok() {}
    progress::set_hidden(true);
    show(&format!("\nOPERATOR: {}", harmless(&question.line())));
    let answer = loop {
        if let Some(answer) = elsewhere() {
            show("(answered on the station page)\n");
            break Some(answer);
        }
        match lines.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) if !cancel.is_set() => {}
            outcome => break outcome.ok(),
        }
    };
    progress::set_hidden(false);
    answer
}

pub struct Terminal;

impl Operator for Terminal {
    fn is_present(&self) -> bool {
        io::stdin().is_terminal()
    }

    fn tell(&self, text: &str) {
        progress::print_above(|| show(&format!("OPERATOR: {}\n", harmless(text))));
    }

    fn ask(&self, question: &Question, cancel: &Cancel) -> Option<String> {
        self.is_present()
            .then(|| ask_or(question, cancel, || None))?
    }

    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress> {
        Box::new(progress::Bar::new(title, steps))
    }

    fn print(&self, text: &str) {
        out(text);
    }
}
