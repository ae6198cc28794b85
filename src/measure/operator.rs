//! The person at the bench, and the script's questions to them.

use super::{MeasureError, Result, Station, monitor::Change};
use crate::{
    bench::Keying,
    link::Cancel,
    run::{Check, Event, RunError, live::Question},
    units::Time,
};

/// The answer to an instruction that was given once the run was ending.
pub(super) const ONLY_TOLD: &str = "told, not confirmed";

pub trait Operator: Send + Sync {
    fn is_present(&self) -> bool;
    /// Says something that needs no answer.
    fn tell(&self, text: &str);
    /// Says what is on, before a question. A page shows that all the time.
    fn tell_rf(&self, notice: &str) {
        self.tell(notice);
    }
    fn tell_paused(&self, _text: &str) {}
    /// A check that has not passed, as it happens.
    fn announce(&self, _check: &Check) {}
    /// Waits for a line of text. `None` if there is nobody to ask, or the run is cancelled.
    fn ask(&self, question: &Question, cancel: &Cancel) -> Option<String>;
    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress>;
    /// A line that the script prints.
    fn print(&self, text: &str);
    /// On a simulated twin, what stands for the reply to a raw command that the twin does not know.
    fn made_up_reply(&self) -> Option<String> {
        None
    }
}

/// Shown until it is dropped.
pub trait Progress {
    fn advance(&self);
}

impl Progress for () {
    fn advance(&self) {}
}

impl Station {
    /// A line that says what is on, or `None` if nothing is known to be.
    pub fn rf_notice(&self) -> Option<String> {
        let transmitter = (self.bench.keying() == Keying::On).then_some("the transmitter");
        let generators = self.bench.live_sources().into_iter().map(|(role, _)| role);
        let on: Vec<&str> = transmitter
            .into_iter()
            .chain(generators.filter(|_| !self.bench.is_held()))
            .collect();
        let limit = self.seconds_until_forced_rest().map(|seconds| {
            format!(
                " Its key-down time ends in {}.",
                Time(seconds.max(0.0)).roughly()
            )
        });
        (!on.is_empty())
            .then(|| format!("RF IS ON: {}.{}", on.join(", "), limit.unwrap_or_default()))
    }

    /// The operator may change anything, and may look at the analyzer.
    fn hand_over(&self) -> Result<()> {
        self.release()?;
        self.start_stretch(Change::SetUp)?;
        self.bench.forget_unkeying();
        self.return_analyzer();
        Ok(())
    }

    /// Has the operator do something. Once the run is ending, they are told and nothing waits.
    pub fn instruct(&self, question: &Question, action: Option<&str>) -> Result<()> {
        let instruction = question.text.as_str();
        // An action has started its own stretch.
        if action.is_none() {
            self.hand_over()?;
        }
        let answer = if self.bench.is_locked_out() {
            self.operator.tell(instruction);
            ONLY_TOLD
        } else if self.recall_answer(instruction)?.is_some() {
            if action.is_none() {
                self.skipped().last_instruction = Some(instruction.to_owned());
            }
            "done"
        } else {
            self.answer(question, action)?;
            "done"
        };
        Ok(self.run.log(Event::Prompt {
            text: instruction.to_owned(),
            answer: answer.into(),
        })?)
    }

    /// Asks until `understand` takes the answer.
    pub fn ask<T, E: std::error::Error>(
        &self,
        mut question: Question,
        understand: impl Fn(&str) -> Result<T, E>,
    ) -> Result<T> {
        self.hand_over()?;
        loop {
            let recalled = self.recall_answer(&question.text)?;
            let is_recalled = recalled.is_some();
            let answer = recalled.map_or_else(|| self.answer(&question, None), Ok)?;
            match understand(&answer) {
                Ok(value) => {
                    self.run.log(Event::Prompt {
                        text: question.text,
                        answer,
                    })?;
                    return Ok(value);
                }
                Err(problem) if is_recalled => {
                    return Err(RunError::Departed(problem.to_string()).into());
                }
                Err(problem) => question.problem = Some(problem.to_string()),
            }
        }
    }

    fn recall_answer(&self, question: &str) -> Result<Option<String>> {
        self.recall(&format!("the prompt \"{question}\""), |event| match event {
            Event::Prompt { answer, .. } => Some(answer.clone()),
            _ => None,
        })
    }

    pub(super) fn answer(&self, question: &Question, action: Option<&str>) -> Result<String> {
        self.bench.context.traffic.flush();
        let is_present = self.operator.is_present();
        if let Some(notice) = self.rf_notice().filter(|_| is_present) {
            self.operator.tell_rf(&notice);
        }
        match self.operator.ask(question, self.cancel()) {
            Some(answer) => Ok(answer),
            // Ending the input, or closing the terminal, stops the run as Ctrl-C does.
            None if is_present => {
                self.cancel().set(true);
                Err(MeasureError::Cancelled)
            }
            None => Err(MeasureError::NoOperator {
                question: question.text.clone(),
                action: action.map(str::to_owned),
            }),
        }
    }
}
