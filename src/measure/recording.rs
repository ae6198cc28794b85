//! What a replay takes from the journal of the run that it replays.
//!
//! It always takes the times that the script read. Where the run's traffic does not match what this
//! rimlab sends, it takes the measurements too, and the script's settings go to a simulated twin.

use std::collections::{HashSet, VecDeque};

use parking_lot::{Mutex, MutexGuard};

use super::{MeasureError, Result, Station, operator::ONLY_TOLD};
use crate::{
    bench::{Argument, Connected},
    run::{self, Event, Monitoring, Problem},
};

/// One of the script's steps, with what the monitor found wrong with it.
struct RecordedStep {
    event: Event,
    problems: Vec<Problem>,
}

#[derive(Default)]
struct State {
    clock: VecDeque<f64>,
    steps: VecDeque<RecordedStep>,
    /// The bench's settings at each step that has been played.
    settings: Vec<String>,
    divergence: Option<String>,
}

#[derive(Default)]
pub struct Recording {
    state: Mutex<State>,
    /// Whether the measurements are taken from here.
    pub(super) has_steps: bool,
    pub(super) instruments: Vec<Connected>,
    /// The settings that the run's own script had at each step, which another script must have too.
    required: Option<Vec<String>>,
}

fn unconfirmed(subject: &str, reason: String) -> Problem {
    Problem {
        subject: subject.to_owned(),
        check: "readings are confirmed".into(),
        reason,
    }
}

fn steps_of(events: &[Event]) -> VecDeque<RecordedStep> {
    let mut steps: VecDeque<RecordedStep> = VecDeque::new();
    // A problem spoils every measurement since the last confirmation, or else the next one.
    let mut first_unconfirmed = None;
    let mut waiting = Vec::new();
    // The rows of a diagram that the script sliced or loaded are no measurements.
    let mut unmeasured = HashSet::new();
    let mut diagrams = 0..;
    for (index, event) in events.iter().enumerate() {
        match event {
            Event::Monitor(Monitoring::Unconfirmed) => {
                first_unconfirmed = first_unconfirmed.or(Some(steps.len()))
            }
            Event::Monitor(Monitoring::Confirmed) => first_unconfirmed = None,
            Event::Monitor(Monitoring::Problem(problem)) => {
                match first_unconfirmed.and_then(|first| steps.get_mut(first)) {
                    Some(step) => step.problems.push(problem.clone()),
                    None => waiting.push(problem.clone()),
                }
            }
            Event::Monitor(Monitoring::Skipped(exemption)) => {
                let reason = format!("the run did without the monitor: {}", exemption.reason);
                waiting.push(unconfirmed(&exemption.subject, reason));
            }
            Event::Check(_) => steps
                .back_mut()
                .into_iter()
                .for_each(|last| last.problems.append(&mut waiting)),
            Event::Diagram(head) => {
                unmeasured.extend(diagrams.next().filter(|_| head.name.is_none()))
            }
            _ => {}
        }
        let is_step = match event {
            Event::Row { diagram, .. } => !unmeasured.contains(diagram),
            // Only the first trace of a spectrogram tells its columns.
            Event::Diagram(head) => head.name.is_some() && !head.conditions.two_tone,
            // On the twin, the operator's actions are automated.
            Event::Prompt { answer, .. } => {
                let mut later = events[index + 1..]
                    .iter()
                    .filter(|event| !matches!(event, Event::Message { .. } | Event::Monitor(_)));
                answer != ONLY_TOLD
                    && !matches!(
                        later.next(),
                        Some(Event::Action {
                            by_operator: true,
                            ..
                        })
                    )
            }
            Event::Action { .. } | Event::Raw { .. } => true,
            event => event.is_measurement(),
        };
        if is_step {
            let problems = if event.is_measurement() {
                std::mem::take(&mut waiting)
            } else {
                Vec::new()
            };
            steps.push_back(RecordedStep {
                event: event.clone(),
                problems,
            });
        }
    }
    if let Some(step) = first_unconfirmed.and_then(|first| steps.get_mut(first)) {
        let reason = "the run ended before the monitor had confirmed these readings".into();
        step.problems.push(unconfirmed("carrier", reason));
    }
    steps
}

impl Recording {
    /// For a replay of the traffic.
    pub fn of_clock(events: &[Event]) -> Self {
        let seconds = |event: &Event| {
            if let Event::Clock { seconds } = event {
                Some(*seconds)
            } else {
                None
            }
        };
        let state = State {
            clock: events.iter().filter_map(seconds).collect(),
            ..State::default()
        };
        Self {
            state: Mutex::new(state),
            ..Self::default()
        }
    }

    pub fn of_measurements(events: &[Event], required: Option<Vec<String>>) -> Self {
        let instrument = |event: &Event| {
            if let Event::Instrument(known) = event {
                Some(known.clone())
            } else {
                None
            }
        };
        let recording = Self {
            has_steps: true,
            instruments: events.iter().filter_map(instrument).collect(),
            required,
            ..Self::of_clock(events)
        };
        recording.state().steps = steps_of(events);
        recording
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    pub(super) fn next_clock(&self) -> Option<f64> {
        self.state().clock.pop_front()
    }

    pub fn settings_played(&self) -> Vec<String> {
        self.state().settings.clone()
    }

    /// Where the script has departed from the journal, or has ended before it.
    pub fn divergence(&self) -> Option<String> {
        let state = self.state();
        let unplayed = state.steps.front().map(|step| {
            format!(
                "the replay diverges: the script ended, where the run went on to {}",
                run::describe(&step.event)
            )
        });
        state.divergence.clone().or(unplayed)
    }

    /// The next step, which has to be the one that the script has come to. The script may catch the
    /// error, so it stays.
    fn play<T>(
        &self,
        what: &str,
        settings: String,
        pick: impl FnOnce(&Event) -> Option<T>,
    ) -> Result<(T, Vec<Problem>)> {
        let state = &mut *self.state();
        if let Some(divergence) = &state.divergence {
            return Err(MeasureError::Sweep(divergence.clone()));
        }
        let now = format!("{what}, with {settings}");
        let required = self
            .required
            .as_ref()
            .and_then(|required| required.get(state.settings.len()));
        let then = match (state.steps.pop_front(), required) {
            (None, _) => "had ended".into(),
            (Some(_), Some(required)) if *required != now => format!("came to {required}"),
            (Some(step), _) => match pick(&step.event) {
                Some(picked) => {
                    state.settings.push(now);
                    return Ok((picked, step.problems));
                }
                None => format!("came to {}", run::describe(&step.event)),
            },
        };
        let divergence =
            format!("the replay diverges: the script comes to {now}, where the run {then}");
        state.divergence = Some(divergence.clone());
        Err(MeasureError::Sweep(divergence))
    }
}

impl Station {
    pub(super) fn recorded_steps(&self) -> Option<&Recording> {
        self.recording
            .as_ref()
            .filter(|recording| recording.has_steps)
    }

    /// All that a measurement depends on, as text.
    fn settings(&self) -> String {
        let generators = self.bench.live_sources().into_iter().map(|(role, state)| {
            format!(
                "{role} at {} Hz and {} dBm",
                state.frequency_hz, state.level_dbm
            )
        });
        let analyzers = self
            .bench
            .setups()
            .into_iter()
            .map(|(role, setup)| format!("{role} {setup}"));
        generators.chain(analyzers).collect::<Vec<_>>().join("; ")
    }

    pub(super) fn play<T>(
        &self,
        recording: &Recording,
        what: &str,
        pick: impl FnOnce(&Event) -> Option<T>,
    ) -> Result<T> {
        let (picked, problems) = recording.play(what, self.settings(), pick)?;
        for Problem {
            subject,
            check,
            reason,
        } in problems
        {
            self.report_problem(&subject, check, reason)?;
        }
        Ok(picked)
    }

    pub(super) fn pass_recorded_action(
        &self,
        action: &str,
        given: Option<&Argument>,
    ) -> Result<()> {
        let Some(recording) = self.recorded_steps() else {
            return Ok(());
        };
        self.play(recording, &format!("the action `{action}`"), |event| {
            matches!(event, Event::Action { name, value, .. } if name == action && value.as_ref() == given).then_some(())
        })
    }
}
