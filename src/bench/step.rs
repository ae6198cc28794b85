//! The ways in which an action is done.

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
