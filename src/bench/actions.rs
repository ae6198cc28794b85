//! Named steps that change the set-up, done by an instrument or left to the operator.

use std::sync::atomic::Ordering;

use super::{
    Argument, Bench, BenchError, BenchFile, Result, Step,
    argument::ArgumentError,
    argument::Placeholder,
    file::is_drive,
    transmitter::{KEY, SET_POWER, TUNE, UNKEY},
};
use crate::units::Time;

/// The actions that every bench has, and what the operator is asked where they are not automated.
pub(super) const STANDARD: [(&str, &str); 14] = [
    (KEY, "Switch the transmitter on"),
    (UNKEY, "Switch the transmitter off"),
    (TUNE, "Tune the transmitter to {value}"),
    (
        SET_POWER,
        "Set the transmitter's power to {W:.3} W ({value})",
    ),
    ("pad_in", "Put a 3 dB pad before the analyzer's input"),
    (
        "pad_out",
        "Take the 3 dB pad out from before the analyzer's input",
    ),
    (
        "reference_in",
        "Replace the transmitter by the reference source, at the same frequency and level",
    ),
    (
        "reference_out",
        "Put the transmitter back in place of the reference source",
    ),
    (
        "probe_in",
        "Take the cable off the transmitter's {value}. Connect the power sensor directly to that cable, or without one the analyzer's input",
    ),
    (
        "probe_out",
        "Put the power sensor or the analyzer back on its own path, and the cable back on the transmitter",
    ),
    (
        "short_in",
        "Take the cable off the transmitter's output, and end it with a short",
    ),
    (
        "short_out",
        "Take the short off, and put the cable back on the transmitter",
    ),
    (
        "open_in",
        "Take the cable off the transmitter's output, and leave it open",
    ),
    ("open_out", "Put the cable back on the transmitter"),
];

impl Step {
    pub fn has_placeholder(&self) -> bool {
        match self {
            Self::Send { commands, .. } => commands
                .iter()
                .any(|command| Placeholder::first_in(command).is_some()),
            Self::Ask(prompt) => Placeholder::first_in(prompt).is_some(),
            Self::Drive { .. } => false,
        }
    }
}

/// An action with its value filled in.
#[derive(Clone, Debug)]
pub struct Task {
    pub name: String,
    pub step: Step,
    /// The time to let pass after it.
    pub settle: Time,
}

impl BenchFile {
    /// The step as the file has it, and the time to let pass after it.
    pub fn step(&self, name: &str) -> Result<(Step, Time)> {
        if let Some(action) = self.keys.actions.get(name).map(|action| &action.value) {
            let step = match &action.instrument {
                Some(role) => Step::Send {
                    role: role.clone(),
                    commands: action.send.clone(),
                },
                None => Step::Ask(action.prompt.clone().unwrap_or_default()),
            };
            return Ok((step, action.settle.unwrap_or_default()));
        }
        let step = match STANDARD.iter().find(|(standard, _)| *standard == name) {
            Some(_) if [KEY, UNKEY].contains(&name) && self.entry("carrier").is_ok() => {
                Step::Drive { on: name == KEY }
            }
            Some((_, prompt)) => Step::Ask((*prompt).to_owned()),
            None => {
                let own = self
                    .keys
                    .actions
                    .keys()
                    .filter(|own| STANDARD.iter().all(|(standard, _)| standard != own));
                let known = STANDARD
                    .iter()
                    .map(|(name, _)| (*name).to_owned())
                    .chain(own.cloned())
                    .collect();
                return Err(BenchError::UnknownAction {
                    name: name.into(),
                    known,
                });
            }
        };
        Ok((step, Time(0.0)))
    }

    pub fn has_own_action(&self, name: &str) -> bool {
        self.keys.actions.contains_key(name)
    }

    pub fn task(&self, name: &str, argument: Option<&Argument>) -> Result<Task> {
        let (step, settle) = self.step(name)?;
        let filled = match (argument, &step) {
            (None, _) if step.has_placeholder() => Err(ArgumentError::Missing {
                action: name.to_owned(),
            }),
            (None, _) => Ok(step),
            (Some(argument), Step::Ask(prompt)) => argument.fill_prompt(prompt).map(Step::Ask),
            (Some(argument), Step::Send { role, commands }) if step.has_placeholder() => {
                let commands = commands
                    .iter()
                    .map(|command| argument.fill_command(command));
                commands
                    .collect::<Result<_, _>>()
                    .map(|commands| Step::Send {
                        role: role.clone(),
                        commands,
                    })
            }
            (Some(argument), _) => Err(ArgumentError::Unused(argument.clone())),
        };
        let step = filled.map_err(|problem| BenchError::Argument {
            action: name.to_owned(),
            problem: problem.to_string(),
            at: self
                .keys
                .actions
                .get(name)
                .map(|action| self.line_of(action)),
        })?;
        Ok(Task {
            name: name.to_owned(),
            step,
            settle,
        })
    }
}

/// The action that undoes this one, by the names' convention.
fn opposite(name: &str) -> Option<String> {
    let pairs = [
        ("_on", "_off"),
        ("_off", "_on"),
        ("_in", "_out"),
        ("_out", "_in"),
    ];
    pairs
        .iter()
        .find_map(|(ending, other)| Some(format!("{}{other}", name.strip_suffix(ending)?)))
}

impl Bench {
    /// While the bench is held, no generator and no transmitter is really switched on.
    pub fn hold(&self, held: bool) {
        self.held.store(held, Ordering::SeqCst);
    }

    pub fn is_held(&self) -> bool {
        self.held.load(Ordering::SeqCst)
    }

    pub(super) fn holds_back(&self, action: &str) -> bool {
        self.is_held() && action == KEY
    }

    /// The actions so far that nothing has undone, in order.
    pub fn actions_in_effect(&self) -> Vec<Task> {
        self.restore_state().actions.clone()
    }

    pub fn is_in_effect(&self, action: &str) -> bool {
        self.restore_state()
            .actions
            .iter()
            .any(|task| task.name == action)
    }

    /// Carries out an automated step, and waits until the instrument has completed it.
    pub fn perform(&self, task: &Task) -> Result<()> {
        self.check_fixtures(&task.name)?;
        // Taken out first, so that a recovery on the way to switching off does not switch on.
        let undone = [Some(task.name.clone()), opposite(&task.name)];
        self.restore_state()
            .actions
            .retain(|earlier| !undone.iter().flatten().any(|name| *name == earlier.name));
        self.mark_fixture_in(&task.name);
        self.carry_out(&task.name, &task.step)?;
        self.restore_state().actions.push(task.clone());
        Ok(())
    }

    fn carry_out(&self, name: &str, step: &Step) -> Result<()> {
        match step {
            _ if name == KEY && self.is_locked_out() => {
                Err(BenchError::LockedOut("the transmitter".into()))
            }
            // The safe state has done it, and will once more.
            _ if name == UNKEY && self.is_locked_out() => Ok(()),
            Step::Send { .. } if self.holds_back(name) => Ok(()),
            Step::Send { role, commands } => {
                if name == KEY {
                    self.note_keyed(true);
                }
                self.with_retries(&[role], || {
                    commands
                        .iter()
                        .try_for_each(|command| self.send(role, command, false).map(drop))
                })?;
                if name == UNKEY || self.file.keying_after(step) == super::Keying::Off {
                    self.note_keyed(false);
                    self.restore_state().actions.retain(|task| task.name != KEY);
                }
                Ok(())
            }
            Step::Drive { on } => self
                .file
                .generators()
                .filter(|(role, _)| is_drive(role))
                .try_for_each(|(role, _)| {
                    // A spur generator that nobody has set is not part of this transmitter.
                    let wanted = *on && (role == "carrier" || self.source(role)?.level_is_set);
                    self.switch(role, wanted)
                }),
            Step::Ask(_) => Ok(()),
        }
    }
}
