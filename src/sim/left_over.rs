//! Settings that an instrument's last user may have left, and what each does to the truth.

use super::{
    dialect::{Key, Word},
    front_panel::LeftOver,
    instrument::Instrument,
    scpi::Error,
};

/// What a level in dBµV is in dBm, less its figure.
const DBUV_DB: f64 = -106.99;
const CORRECTION_DB: f64 = 10.0;
/// A level sweep, or a level reference, puts the output this far above the level that is set.
const SWEEP_DB: f64 = 12.0;
/// An open ALC loop, or a held attenuator, puts it this far above.
const UNLEVELLED_DB: f64 = 4.0;
/// Modulation takes this much out of the carrier.
const MODULATION_DB: f64 = 6.0;
/// A frequency sweep, or a frequency reference, puts it this far away.
const SWEEP_HZ: f64 = 5e6;

const ALIGNMENT_NOTICE: Error = Error(64, "Align Now, All required");

const NUMBERS: [(LeftOver, Key, f64); 12] = [
    (LeftOver::LevelOffset, Key::LevelOffset, -CORRECTION_DB),
    (LeftOver::LevelReference, Key::Relative, 1.0),
    (LeftOver::UserCorrection, Key::UserCorrection, 1.0),
    (LeftOver::Modulation, Key::Modulation, 1.0),
    (LeftOver::FrequencyOffset, Key::FrequencyOffset, 1e6),
    (LeftOver::FrequencyMultiplier, Key::FrequencyMultiplier, 2.0),
    (LeftOver::FrequencyReference, Key::RelativeFrequency, 1.0),
    (LeftOver::ExternalGain, Key::ExternalGain, CORRECTION_DB),
    (LeftOver::Corrections, Key::Corrections, 1.0),
    (LeftOver::ReferenceOffset, Key::ReferenceOffset, -7.0),
    (LeftOver::Preamplifier, Key::Preamplifier, 1.0),
    (LeftOver::LockedCorrection, Key::UserCorrection, 1.0),
];

const WORDS: [(LeftOver, Key, Word); 5] = [
    (LeftOver::LevelUnit, Key::LevelUnit, Word::Unusual),
    (LeftOver::LevelSweep, Key::LevelMode, Word::Unusual),
    (LeftOver::FrequencySweep, Key::FrequencyMode, Word::Unusual),
    (LeftOver::AlcOff, Key::Alc, Word::Unusual),
    (LeftOver::AttenuatorHold, Key::AttenuatorMode, Word::Unusual),
];

impl Instrument {
    pub fn was_left(&self, with: LeftOver) -> bool {
        let is_a_setting = !matches!(
            with,
            LeftOver::Notice | LeftOver::StandingError | LeftOver::LockedCorrection
        );
        let left = &self.port.left_over;
        left.contains(&with) || is_a_setting && left.contains(&LeftOver::All)
    }

    /// Each applies only where the family has such a setting.
    pub fn leave_as_found(&mut self) {
        for (name, key, value) in NUMBERS {
            if self.was_left(name) && self.has(key) {
                self.set(key, value);
            }
        }
        for (name, key, meaning) in WORDS {
            if self.was_left(name) {
                self.set_meaning(key, meaning);
            }
        }
    }

    fn is_unusual(&self, key: Key) -> bool {
        self.meaning(key) == Some(Word::Unusual)
    }

    /// How far a generator's output is above the level at its connector that it states, in dB.
    pub fn level_error_db(&self) -> f64 {
        let errors = [
            (self.is_unusual(Key::LevelUnit), DBUV_DB),
            (self.is_on(Key::UserCorrection), CORRECTION_DB),
            (
                self.is_unusual(Key::LevelMode) || self.is_on(Key::Relative),
                SWEEP_DB,
            ),
            (
                self.is_unusual(Key::Alc) || self.is_unusual(Key::AttenuatorMode),
                UNLEVELLED_DB,
            ),
            (
                self.was_left(LeftOver::Modulation)
                    && self.is_on(Key::Modulation)
                    && (self.is_on(Key::AnalogModulation) || !self.has(Key::AnalogModulation)),
                -MODULATION_DB,
            ),
        ];
        errors
            .iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, db)| db)
            .sum()
    }

    /// The frequency that it is really on, when it shows this one.
    pub fn true_hz(&self, shown_hz: f64) -> f64 {
        let is_away = self.is_unusual(Key::FrequencyMode) || self.is_on(Key::RelativeFrequency);
        let multiplier = self.get(Key::FrequencyMultiplier).max(1.0);
        (shown_hz - self.get(Key::FrequencyOffset)) / multiplier
            + if is_away { SWEEP_HZ } else { 0.0 }
    }

    /// What an analyzer or a power meter adds to each reading, in dB.
    pub fn reading_error_db(&self) -> f64 {
        let corrections = if self.is_on(Key::Corrections) {
            CORRECTION_DB / 2.0
        } else {
            0.0
        };
        self.get(Key::ReferenceOffset) - self.get(Key::ExternalGain) + corrections
    }

    pub fn give_notices(&mut self) {
        if self.was_left(LeftOver::Notice) {
            self.report(ALIGNMENT_NOTICE);
        }
    }
}
