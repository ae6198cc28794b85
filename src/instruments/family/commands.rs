//! The sections of a family file that belong to one kind of instrument.

use std::{collections::HashMap, hash::Hash};

use serde::Deserialize;

use super::Setting;
use crate::{data::AverageType, instruments::boolean, units::Unit};

/// No analyzer has more.
const MAX_POINTS: usize = 10_000_000;
const WRONG_PLACEHOLDER: &str =
    "a command has the placeholder of another quantity, such as `{MHz}` for a level";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Detector {
    #[default]
    Peak,
    Sample,
    Rms,
    NegativePeak,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ranged {
    pub command: Setting,
    pub min: f64,
    pub max: f64,
    /// A value between two steps is rounded up.
    pub step: Option<f64>,
}

impl Ranged {
    pub fn nearest(&self, value: f64) -> f64 {
        let step = self.step.filter(|&step| step > 0.0);
        let value = step.map_or(value, |step| (value / step).ceil() * step);
        value.max(self.min).min(self.max)
    }
}

/// A range or a list. Without a command, the number of points is fixed.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Points {
    pub command: Option<Setting>,
    #[serde(default)]
    min: usize,
    #[serde(default)]
    max: usize,
    #[serde(default)]
    allowed: Vec<usize>,
}

impl Points {
    pub fn least(&self) -> usize {
        self.allowed.iter().copied().min().unwrap_or(self.min)
    }

    pub fn most(&self) -> usize {
        self.allowed.iter().copied().max().unwrap_or(self.max)
    }

    /// The least count that gives these points, or else the most.
    pub fn at_least(&self, points: usize) -> usize {
        let listed = self
            .allowed
            .iter()
            .copied()
            .filter(|&count| count >= points)
            .min();
        listed.unwrap_or(points.max(self.least()).min(self.most()))
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Choice<K: Eq + Hash> {
    pub command: Setting,
    /// The first word that the instrument takes is sent, and any may come back.
    pub words: HashMap<K, Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TraceMode {
    Single,
    Average,
    MaxHold,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Averaging {
    pub count: Ranged,
    pub mode: Choice<TraceMode>,
    #[serde(rename = "type")]
    pub kind: Choice<AverageType>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Encoding {
    Text,
    F32LittleEndian,
    F32BigEndian,
    F64LittleEndian,
    F64BigEndian,
}

/// A status query, and the bits of its reply that mean each kind of trouble.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Status {
    pub query: String,
    /// The same bits as latched since `*CLS`.
    pub latched: Option<String>,
    /// Some models do not answer the query.
    pub optional: bool,
    pub overload: u32,
    pub uncalibrated: u32,
    pub unlevelled: u32,
    pub tripped: u32,
}

/// A query that is repeated until its reply has one of these bits.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Polled {
    pub query: String,
    pub done: u32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SweepTimeSetting {
    pub command: Setting,
    /// The command that leaves the time to the instrument again.
    pub automatic: String,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AnalyzerCommands {
    pub start: Setting,
    pub stop: Setting,
    pub center: Setting,
    pub span: Setting,
    /// In Hz, apart from zero span.
    #[serde(default)]
    pub least_span: f64,
    pub points: Points,
    pub rbw: Ranged,
    pub vbw: Ranged,
    pub attenuation: Ranged,
    pub reference_level: Ranged,
    /// In dBm, where it measures above its highest reference level.
    pub max_input: Option<f64>,
    /// A trace is cut off this many dB above the reference level.
    pub clips_above_reference: Option<f64>,
    pub preamplifier: Option<Setting>,
    pub sweep_time: Option<String>,
    /// Asked in place of `sweep_time`, where that leaves out the time for computing.
    pub sweep_duration: Option<String>,
    /// `sweep_time` tells of the last sweep, and not of the next.
    #[serde(default)]
    pub sweep_time_lags: bool,
    pub set_sweep_time: Option<SweepTimeSetting>,
    pub detector: Choice<Detector>,
    /// Without it, single sweeps are averaged here.
    pub averaging: Option<Averaging>,
    /// For a family without `averaging` whose RMS detector depends on it.
    pub average_type: Option<Choice<AverageType>>,
    /// The completion query is not trusted until it has been seen to wait for a sweep.
    #[serde(default)]
    pub wait_out_sweep: bool,
    pub sweep_end: Option<Polled>,
    pub trigger: String,
    pub trace: String,
    pub trace_frequencies: Option<String>,
    pub encoding: Encoding,
    pub overload: Option<Status>,
    /// Read along with `overload`, where a sweep that is too fast is flagged in a register of its own.
    pub timing: Option<Status>,
}

impl AnalyzerCommands {
    pub fn average_type(&self) -> Option<&Choice<AverageType>> {
        let of_averaging = self.averaging.as_ref().map(|averaging| &averaging.kind);
        of_averaging.or(self.average_type.as_ref())
    }

    pub(super) fn problem(&self, has_completion: bool) -> Option<&'static str> {
        let (least, most) = (self.points.least(), self.points.most());
        let is_range = 1 <= least && least <= most && (2..=MAX_POINTS).contains(&most);
        let ranges = [
            &self.rbw,
            &self.vbw,
            &self.attenuation,
            &self.reference_level,
        ];
        let frequencies = [
            &self.start,
            &self.stop,
            &self.center,
            &self.span,
            &self.rbw.command,
            &self.vbw.command,
        ];
        if !(frequencies.iter().all(|setting| setting.takes(Unit::Hz))
            && self.attenuation.command.takes(Unit::Db)
            && self.reference_level.command.takes(Unit::Dbm)
            && self
                .set_sweep_time
                .iter()
                .all(|time| time.command.takes(Unit::Second)))
        {
            Some(WRONG_PLACEHOLDER)
        } else if !is_range || self.points.command.is_none() && least != most {
            Some(
                "`points` needs a list `allowed`, or a `min` up to a `max` of at least 2, which are equal if it has no `command`",
            )
        } else if !ranges.iter().all(|range| range.min <= range.max) {
            Some("a setting's `min` is above its `max`")
        } else if !has_completion && !self.wait_out_sweep && self.sweep_end.is_none() {
            Some(
                "an analyzer needs `completion`, `sweep_end` or `wait_out_sweep`, or its trace would be read before it is swept",
            )
        } else {
            None
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GeneratorCommands {
    pub frequency: Setting,
    pub level: Setting,
    pub output: Setting,
    /// For off and for on.
    #[serde(default = "off_and_on")]
    output_words: [String; 2],
    /// In dB. A level between two steps is rounded down.
    pub level_step: Option<f64>,
    /// In dBm, for a family that does not tell its ranges.
    pub level_range: Option<[f64; 2]>,
    pub level_limit: Option<String>,
    /// In seconds, which pass after each change.
    #[serde(default)]
    pub settling_time: f64,
    pub status: Option<Status>,
    pub waveform: Option<WaveformCommands>,
}

/// `{name}` stands for a waveform's name.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WaveformCommands {
    /// The beginnings of the names of the vector models.
    pub models: Vec<String>,
    pub format: crate::formats::iq::IqFormat,
    /// Of rimlab's own waveform on the instrument.
    pub name: String,
    /// What stands before the block of data.
    pub upload: String,
    pub select: String,
    /// The sample rate, where the file does not have it.
    pub rate: Option<Setting>,
    /// Commands that switch other modulations off. A model may lack some.
    #[serde(default)]
    pub clear: Vec<String>,
    pub play: Vec<String>,
    pub stop: Vec<String>,
    /// The query for whether it plays.
    pub state: String,
}

fn off_and_on() -> [String; 2] {
    ["OFF".into(), "ON".into()]
}

impl GeneratorCommands {
    pub(super) fn problem(&self) -> Option<&'static str> {
        let [off, on] = self.output_words.each_ref().map(|word| boolean(word).ok());
        if !self.frequency.takes(Unit::Hz) || !self.level.takes(Unit::Dbm) {
            Some(WRONG_PLACEHOLDER)
        } else if off == Some(true) || on == Some(false) {
            Some("`output_words` has the word for off first, and then the word for on")
        } else {
            None
        }
    }

    pub fn switch(&self, on: bool) -> String {
        self.output.with_word(&self.output_words[usize::from(on)])
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PowerMeterCommands {
    /// The frequency that the sensor's response is corrected for.
    pub frequency: Setting,
    pub trigger: Option<String>,
    /// The query for the power, in dBm.
    pub reading: String,
}

impl PowerMeterCommands {
    pub(super) fn problem(&self) -> Option<&'static str> {
        (!self.frequency.takes(Unit::Hz)).then_some(WRONG_PLACEHOLDER)
    }
}
