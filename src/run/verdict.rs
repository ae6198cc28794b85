//! How a check, a test or a run came out.

use serde::{Deserialize, Serialize};

/// Weakest first, so that verdicts combine by `max`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// Of a test that did not run.
    Skipped,
    /// Nothing was checked.
    #[default]
    Done,
    Pass,
    Inconclusive,
    Fail,
    Aborted,
    Error,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Skipped => "skipped",
            Self::Done => "done",
            Self::Pass => "pass",
            Self::Inconclusive => "inconclusive",
            Self::Fail => "fail",
            Self::Aborted => "aborted",
            Self::Error => "error",
        }
    }

    pub fn exit_status(self) -> u8 {
        match self {
            Self::Skipped | Self::Done | Self::Pass => 0,
            Self::Fail => 1,
            Self::Error => 3,
            Self::Inconclusive => 4,
            Self::Aborted => 130,
        }
    }
}
