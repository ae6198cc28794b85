//! Measurements and steps on a bench, each journalled as it completes.

mod diagrams;
mod readings;
mod resumption;
mod spectrogram;
mod two_tone;

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, AtomicUsize, Ordering},
};

pub use diagrams::Swept;

use crate::{
    bench::{Bench, BenchError, SafeState, Step},
    data::DataError,
    diagnostic::Diagnostic,
    link::Cancel,
    run::{Event, Run, RunError},
    units::Time,
};

/// The person at the bench.
pub trait Operator: Send + Sync {
    fn is_present(&self) -> bool;
    /// Says something that needs no answer.
    fn tell(&self, text: &str);
    /// Waits for a line of text. `None` if there is nobody to ask, or the run is cancelled.
    fn ask(&self, question: &str, cancel: &Cancel) -> Option<String>;
    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress>;
    /// A line that the script prints.
    fn print(&self, text: &str);
}

/// Shown until it is dropped.
pub trait Progress {
    fn advance(&self);
}

#[derive(Debug, thiserror::Error)]
pub enum MeasureError {
    #[error(transparent)]
    Bench(#[from] BenchError),
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(transparent)]
    Data(#[from] DataError),
    #[error("the operator is needed, but there is no terminal to ask at: \"{question}\"")]
    NoOperator {
        question: String,
        action: Option<String>,
    },
    #[error("{0} is off, so the sweep would show nothing")]
    SourceOff(String),
    #[error("{0}")]
    Sweep(String),
    #[error("the run was stopped")]
    Cancelled,
}

impl From<MeasureError> for Diagnostic {
    fn from(error: MeasureError) -> Self {
        let diagnostic = Self::new(&error);
        match error {
            MeasureError::Bench(error) => error.into(),
            MeasureError::Run(error) => error.into(),
            MeasureError::NoOperator { action: Some(name), .. } => diagnostic
                .help(format!("run at a terminal, or automate it in the bench file: `{name}: {{instrument: …, send: …}}` under `actions`")),
            MeasureError::NoOperator { .. } => diagnostic.help("run at a terminal"),
            MeasureError::SourceOff(_) => diagnostic.help("call its `on()` first"),
            _ => diagnostic,
        }
    }
}

pub type Result<T, E = MeasureError> = std::result::Result<T, E>;

/// A bench, the run on it, and its operator.
pub struct Station {
    pub bench: Bench,
    pub run: Arc<Run>,
    pub operator: Arc<dyn Operator>,
    told_to_switch_off: AtomicBool,
    diagrams_begun: AtomicUsize,
    skipped: Mutex<resumption::Skipped>,
}

impl Station {
    pub fn new(bench: Bench, run: Arc<Run>, operator: Arc<dyn Operator>) -> Self {
        bench.hold(run.is_catching_up());
        Self {
            bench,
            run,
            operator,
            told_to_switch_off: AtomicBool::new(false),
            diagrams_begun: AtomicUsize::new(0),
            skipped: Mutex::default(),
        }
    }

    /// The safe state. If a part of it is the operator's, they are told at once, and only once.
    pub fn make_safe(&self) -> SafeState {
        let safe = self.bench.make_safe();
        if let Some(instruction) = safe
            .manual
            .as_ref()
            .filter(|_| !self.told_to_switch_off.swap(true, Ordering::SeqCst))
        {
            self.operator.tell(instruction);
        }
        safe
    }

    /// A resumed run takes only the instruments that it had.
    pub fn connect(&self) -> Result<()> {
        self.bench.connect(|now| {
            let before = self.run.inspect(|record| {
                record
                    .instruments
                    .iter()
                    .find(|known| known.role == now.role)
                    .cloned()
            });
            if let Some(before) = before.filter(|before| before.identity != now.identity) {
                return Err(BenchError::Replaced {
                    role: now.role,
                    before: before.identity.in_full(),
                    now: now.identity.in_full(),
                });
            }
            // A journal that cannot be written is noted by the run itself.
            let _ = self.run.log(Event::Instrument(now));
            Ok(())
        })?;
        Ok(self.run.go_on_if_caught_up()?)
    }

    fn cancel(&self) -> &Cancel {
        &self.bench.context.cancel
    }

    pub fn wait(&self, time: Time) -> Result<()> {
        if self.run.is_catching_up() {
            let longest = &mut self.skipped().longest_wait;
            longest.0 = longest.0.max(time.0);
            return Ok(());
        }
        self.release().and_then(|()| self.pause(time))
    }

    fn pause(&self, time: Time) -> Result<()> {
        self.bench
            .context
            .clock
            .wait(time.duration(), self.cancel())
            .map_err(|_| MeasureError::Cancelled)
    }

    /// A script's own SCPI. With `is_query` it returns the reply.
    pub fn raw(&self, role: &str, message: &str, is_query: bool) -> Result<String> {
        let pick = |event: &Event| {
            if let Event::Raw { reply, .. } = event {
                Some(reply.clone().unwrap_or_default())
            } else {
                None
            }
        };
        let reply = match self.recall(&format!("`{message}` for {role}"), pick)? {
            Some(reply) if message.split(';').all(|part| part.contains('?')) => reply,
            // What it set has to be set again.
            Some(reply) => self.bench.raw(role, message, is_query).map(|_| reply)?,
            None => self.bench.raw(role, message, is_query)?,
        };
        self.run.log(Event::Raw {
            role: role.to_owned(),
            message: message.to_owned(),
            reply: is_query.then(|| reply.clone()),
        })?;
        Ok(reply)
    }

    /// Returns once the action is complete.
    pub fn action(&self, name: &str) -> Result<()> {
        let (step, settle) = self.bench.file.step(name)?;
        self.release()?;
        self.bench.perform(name, &step)?;
        if let Step::Ask(instruction) = &step {
            self.instruct(instruction, Some(name))?;
        }
        if !self.run.is_catching_up() {
            self.pause(settle)?;
        }
        Ok(self.run.log(Event::Action {
            name: name.to_owned(),
            by_operator: matches!(step, Step::Ask(_)),
        })?)
    }

    /// Has the operator do something. Once the run is ending, they are told and nothing waits.
    pub fn instruct(&self, instruction: &str, action: Option<&str>) -> Result<()> {
        let answer = if self.bench.is_locked_out() {
            self.operator.tell(instruction);
            "told, not confirmed"
        } else if self.recall_answer(instruction)?.is_some() {
            if action.is_none() {
                self.skipped().last_instruction = Some(instruction.to_owned());
            }
            "done"
        } else {
            self.answer(
                &format!("{instruction}\nPress Enter when done: "),
                instruction,
                action,
            )?;
            "done"
        };
        Ok(self.run.log(Event::Prompt {
            text: instruction.to_owned(),
            answer: answer.into(),
        })?)
    }

    /// Asks until `understand` takes the answer. `hint` says what it takes.
    pub fn ask<T>(
        &self,
        question: &str,
        hint: &str,
        understand: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T> {
        loop {
            let recalled = self.recall_answer(question)?;
            let is_recalled = recalled.is_some();
            let answer = recalled.map_or_else(
                || self.answer(&format!("{question} {hint}"), question, None),
                Ok,
            )?;
            match understand(&answer) {
                Ok(value) => {
                    return Ok(self
                        .run
                        .log(Event::Prompt {
                            text: question.to_owned(),
                            answer,
                        })
                        .map(|()| value)?);
                }
                Err(problem) if is_recalled => return Err(RunError::Departed(problem).into()),
                Err(problem) => self.operator.tell(&problem),
            }
        }
    }

    fn recall_answer(&self, question: &str) -> Result<Option<String>> {
        self.recall(&format!("the prompt \"{question}\""), |event| {
            if let Event::Prompt { answer, .. } = event {
                Some(answer.clone())
            } else {
                None
            }
        })
    }

    fn answer(&self, shown: &str, question: &str, action: Option<&str>) -> Result<String> {
        self.bench.context.traffic.flush();
        let is_present = self.operator.is_present();
        self.operator
            .ask(shown, self.cancel())
            .ok_or_else(|| match is_present {
                // Ending the input, or closing the terminal, stops the run as Ctrl-C does.
                true => {
                    self.cancel().set(true);
                    MeasureError::Cancelled
                }
                false => MeasureError::NoOperator {
                    question: question.to_owned(),
                    action: action.map(str::to_owned),
                },
            })
    }
}
