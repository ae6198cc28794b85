//! What the last user may have left on an instrument.

use serde::Deserialize;

use super::scpi::Error;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LeftOver {
    /// Every setting below.
    All,
    LevelUnit,
    LevelOffset,
    LevelReference,
    LevelSweep,
    UserCorrection,
    AlcOff,
    AttenuatorHold,
    Modulation,
    FrequencySweep,
    FrequencyOffset,
    FrequencyMultiplier,
    FrequencyReference,
    ExternalGain,
    Corrections,
    ReferenceOffset,
    Preamplifier,
    /// Its fifth sweep is followed by 25 s of self-alignment, unless that is switched off.
    AlignmentDue,
    /// It puts a notice into its error queue with each sweep. No part of `all`.
    Notice,
    /// An error that comes back whenever the queue has been emptied. No part of `all`.
    StandingError,
    /// It refuses to change its user correction. No part of `all`.
    LockedCorrection,
}

pub const COLD_OVEN: Error = Error(514, "Reference oven cold");
