//! Named steps that change the set-up, done by an instrument or left to the operator.

use std::sync::atomic::Ordering;

use super::{Bench, BenchError, BenchFile, Result, file::is_drive};
use crate::units::Time;

/// The actions that every bench has, and what the operator is asked where they are not automated.
pub(super) const STANDARD: [(&str, &str); 6] = [
    ("transmitter_on", "Switch the transmitter on"),
    ("transmitter_off", "Switch the transmitter off"),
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
];

/// How a bench does an action.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Send {
        role: String,
        commands: Vec<String>,
    },
    /// Switch the generators that drive the unit.
    Drive {
        on: bool,
    },
    Ask(String),
}

impl BenchFile {
    /// The step, and the time to let pass after it.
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
            Some(_) if name.starts_with("transmitter_") && self.entry("carrier").is_ok() => {
                Step::Drive {
                    on: name == "transmitter_on",
                }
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
        self.is_held() && action == "transmitter_on"
    }

    /// The actions so far that nothing has undone, in order.
    pub fn actions_in_effect(&self) -> Vec<String> {
        self.memory().actions.clone()
    }

    /// Carries out an automated step, and waits until the instrument has completed it.
    pub fn perform(&self, name: &str, step: &Step) -> Result<()> {
        // Taken out first, so that a recovery on the way to switching off does not switch on.
        self.memory()
            .actions
            .retain(|earlier| earlier != name && Some(earlier) != opposite(name).as_ref());
        self.carry_out(name, step)?;
        self.memory().actions.push(name.to_owned());
        Ok(())
    }

    fn carry_out(&self, name: &str, step: &Step) -> Result<()> {
        match step {
            _ if name == "transmitter_on" && self.is_locked_out() => {
                Err(BenchError::LockedOut("the transmitter".into()))
            }
            // The safe state has done it, and will once more.
            _ if name == "transmitter_off" && self.is_locked_out() => Ok(()),
            Step::Send { .. } if self.holds_back(name) => Ok(()),
            Step::Send { role, commands } => self.persevere(&[role], || {
                commands
                    .iter()
                    .try_for_each(|command| self.send(role, command, false).map(drop))
            }),
            Step::Drive { on } => {
                self.file
                    .generators()
                    .filter(|(role, _)| is_drive(role))
                    .try_for_each(|(role, _)| {
                        // A spur generator that nobody has set is not part of this transmitter.
                        let wanted = *on && (role == "carrier" || self.source(role)?.level_is_set);
                        self.switch(role, wanted)
                    })
            }
            Step::Ask(_) => Ok(()),
        }
    }
}
