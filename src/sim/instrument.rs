//! One simulated instrument's settings, and their coupling.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use super::{
    Port,
    dialect::{Key, Op, Word},
    front_panel::{COLD_OVEN, LeftOver},
    receiver::Sweep,
    scpi::{self, Error},
    status::Status,
};

/// These belong to the input, and a reset leaves them alone.
const LASTING: [Key; 5] = [
    Key::ExternalGain,
    Key::Corrections,
    Key::AutoAlign,
    Key::EventMask,
    Key::ServiceMask,
];
/// One FFT covers this span, in Hz.
const FFT_WIDTH_HZ: f64 = 10e6;
/// Its window is this many times 1 / RBW long.
const FFT_WINDOW: f64 = 2.0;
/// Tuning takes this long for each, and computing this long for each RBW of the span, in seconds.
const FFT_TUNING_S: f64 = 2e-3;
const FFT_COMPUTING_S: f64 = 1e-6;

/// The result of a sweep.
#[derive(Clone, Debug)]
pub struct Capture {
    pub levels: Vec<f64>,
    pub overload: bool,
}

pub struct Instrument {
    pub port: Port,
    numbers: BTreeMap<Key, f64>,
    words: BTreeMap<Key, (&'static str, Word)>,
    pub status: Status,
    /// How often it has been triggered.
    pub triggers: u32,
    /// When the operation under way ends.
    pub busy_until: Duration,
    /// Shown until the sweep under way ends, as on a real analyzer.
    pub shown: Option<Capture>,
    pub sweeping: Option<Capture>,
    pub is_unplugged: bool,
    pub waveforms: super::arbitrary::Memory,
    has_fft: bool,
    known_headers: HashMap<String, Op>,
}

impl Instrument {
    pub fn new(port: &Port, has_fft: bool) -> Self {
        let mut instrument = Self {
            port: port.clone(),
            numbers: BTreeMap::new(),
            words: BTreeMap::new(),
            status: Status::default(),
            triggers: 0,
            busy_until: Duration::ZERO,
            shown: None,
            sweeping: None,
            is_unplugged: false,
            waveforms: Default::default(),
            has_fft,
            known_headers: HashMap::new(),
        };
        instrument.reset();
        instrument.leave_as_found();
        instrument.status.standing = instrument
            .was_left(LeftOver::StandingError)
            .then_some(COLD_OVEN);
        instrument.status.clear();
        instrument
    }

    fn commands(&self) -> impl DoubleEndedIterator<Item = (&'static str, Op)> + use<> {
        self.port
            .dialect
            .commands
            .iter()
            .flat_map(|group| group.iter().copied())
    }

    pub fn reset(&mut self) {
        (self.shown, self.sweeping, self.busy_until) = (None, None, Duration::ZERO);
        let lasting = LASTING.map(|key| self.numbers.get(&key).map(|&value| (key, value)));
        // Coupled after a reset, even where no command says so.
        self.numbers.insert(Key::SweepTimeAuto, 1.0);
        for (_, op) in self.commands().rev() {
            match op {
                Op::Number {
                    key: Key::ShownLevel,
                    preset,
                    ..
                } => drop(self.numbers.insert(Key::Level, preset)),
                Op::Number { key, preset, .. } => drop(self.numbers.insert(key, preset)),
                Op::Switch(key, on) => drop(self.numbers.insert(key, on.into())),
                Op::Words(key, words) => self.words.extend(words.first().map(|word| (key, *word))),
                _ => {}
            }
        }
        self.numbers.extend(lasting.into_iter().flatten());
        self.numbers.extend(
            self.port
                .dialect
                .quirks
                .points
                .first()
                .map(|&points| (Key::Points, points as f64)),
        );
    }

    /// Whether its family has this number or switch.
    pub fn has(&self, key: Key) -> bool {
        self.numbers.contains_key(&key)
    }

    /// Takes the family's first word with this meaning, if it has one.
    pub fn set_meaning(&mut self, wanted: Key, meaning: Word) {
        let words = self.commands().find_map(|(_, op)| match op {
            Op::Words(key, words) if key == wanted => Some(words),
            _ => None,
        });
        let word = words.into_iter().flatten().find(|word| word.1 == meaning);
        self.words.extend(word.map(|word| (wanted, *word)));
    }

    pub fn look_up(&mut self, header: &str) -> Result<Op, Error> {
        if let Some(op) = self.known_headers.get(header) {
            return Ok(*op);
        }
        let (_, op) = self
            .commands()
            .find(|(pattern, _)| scpi::matches(pattern, header))
            .ok_or(scpi::UNDEFINED_HEADER)?;
        self.known_headers.insert(header.to_owned(), op);
        Ok(op)
    }

    pub fn report(&mut self, error: Error) {
        self.status.report(error);
    }

    fn stored(&self, key: Key) -> f64 {
        self.numbers.get(&key).copied().unwrap_or(0.0)
    }

    pub fn is_on(&self, key: Key) -> bool {
        self.stored(key) != 0.0
    }

    pub fn word(&self, key: Key) -> Option<(&'static str, Word)> {
        self.words.get(&key).copied()
    }

    pub fn meaning(&self, key: Key) -> Option<Word> {
        self.word(key).map(|(_, meaning)| meaning)
    }

    pub fn set_word(&mut self, key: Key, word: (&'static str, Word)) {
        self.words.insert(key, word);
    }

    fn range(&self, wanted: Key) -> [f64; 2] {
        let of = |(_, op)| {
            if let Op::Number { key, range, .. } = op {
                (key == wanted).then_some(range)
            } else {
                None
            }
        };
        self.commands().find_map(of).unwrap_or([0.0, f64::MAX])
    }

    /// The nearest bandwidth that the family has.
    fn snap(&self, key: Key, hz: f64) -> f64 {
        let [min, max] = self.range(key);
        let hz = hz.clamp(min, max);
        let decade = 10_f64.powf(hz.log10().floor());
        let steps = self
            .port
            .dialect
            .bandwidths
            .iter()
            .chain([&10.0])
            .map(|step| (step * decade * 10.0).round() / 10.0);
        let steps = steps.filter(|&step| !self.port.dialect.quirks.snaps_down || step <= hz);
        steps
            .min_by(|a, b| (a / hz).ln().abs().total_cmp(&(b / hz).ln().abs()))
            .unwrap_or(hz)
            .min(max)
    }

    /// A setting's value, which for a coupled one follows from the others.
    pub fn get(&self, key: Key) -> f64 {
        let span = self.stored(Key::Stop) - self.stored(Key::Start);
        match key {
            Key::Center => self.stored(Key::Start) + span / 2.0,
            Key::Span => span,
            Key::Rbw if self.is_on(Key::RbwAuto) && span > 0.0 => {
                self.snap(key, (span / 100.0).min(3e6))
            }
            Key::Vbw if self.is_on(Key::VbwAuto) => self.snap(key, self.get(Key::Rbw)),
            Key::SweepDuration if self.is_on(Key::SweepTimeAuto) => {
                self.least_sweep_time().clamp(1e-3, 4000.0)
            }
            Key::SweepDuration => self.stored(Key::SweepTime),
            Key::SweepTime
                if self.is_on(Key::SweepTimeAuto)
                    && self.has_fft
                    && self.port.dialect.quirks.states_capture_time =>
            {
                (FFT_WINDOW / self.get(Key::Rbw)).min(self.get(Key::SweepDuration))
            }
            Key::SweepTime => self.get(Key::SweepDuration),
            Key::Attenuation if self.is_on(Key::AttenuationAuto) => {
                self.attenuator_step((self.stored(Key::Reference) + 10.0).max(10.0))
            }
            Key::ShownLevel => self.stored(Key::Level) + self.stored(Key::LevelOffset),
            _ => self.stored(key),
        }
    }

    fn attenuator_step(&self, db: f64) -> f64 {
        let step = self.port.dialect.attenuation_step;
        ((db / step).ceil() * step).min(self.range(Key::Attenuation)[1])
    }

    fn least_sweep_time(&self) -> f64 {
        let [span, rbw, vbw] = [Key::Span, Key::Rbw, Key::Vbw].map(|key| self.get(key));
        let swept = 2.5 * span / (rbw * rbw.min(vbw));
        // A narrow VBW is imitated by averaging FFTs.
        let captures = (0.3 * rbw / vbw).max(1.0);
        let segments = (span / FFT_WIDTH_HZ).ceil();
        let each_capture = segments * FFT_WINDOW / rbw + FFT_COMPUTING_S * span / rbw;
        let by_fft = segments * FFT_TUNING_S + captures * each_capture;
        if self.has_fft {
            swept.min(by_fft)
        } else {
            swept
        }
    }

    pub fn set(&mut self, key: Key, value: f64) {
        const LEAST_SPAN: f64 = 10.0;
        let (start, stop) = (self.stored(Key::Start), self.stored(Key::Stop));
        // A span that would reach past either end of the range shrinks.
        let around = |center: f64, span: f64| {
            let half = (span / 2.0)
                .min(center)
                .min(self.range(Key::Stop)[1] - center);
            vec![(Key::Start, center - half), (Key::Stop, center + half)]
        };
        let changes = match key {
            Key::Start => vec![(key, value), (Key::Stop, stop.max(value + LEAST_SPAN))],
            Key::Stop => vec![
                (key, value),
                (Key::Start, start.min(value - LEAST_SPAN).max(0.0)),
            ],
            Key::Center => around(value, stop - start),
            Key::Span => around(
                self.get(Key::Center),
                if value > 0.0 {
                    value.max(LEAST_SPAN)
                } else {
                    0.0
                },
            ),
            Key::Rbw => vec![(key, self.snap(key, value)), (Key::RbwAuto, 0.0)],
            Key::Vbw => vec![(key, self.snap(key, value)), (Key::VbwAuto, 0.0)],
            Key::SweepTime => vec![(key, value), (Key::SweepTimeAuto, 0.0)],
            Key::Attenuation => vec![
                (key, self.attenuator_step(value)),
                (Key::AttenuationAuto, 0.0),
            ],
            Key::Points | Key::Averages => vec![(key, value.round())],
            Key::Level => vec![(key, (value * 100.0).round() / 100.0)],
            Key::ShownLevel => return self.set(Key::Level, value - self.stored(Key::LevelOffset)),
            _ => vec![(key, value)],
        };
        self.numbers.extend(changes);
    }

    /// A generator's level at its connector, if its output is on.
    pub fn output_dbm(&self) -> Option<f64> {
        let limit = self
            .numbers
            .get(&Key::LevelLimit)
            .copied()
            .unwrap_or(f64::INFINITY);
        (self.is_on(Key::Output) && !self.is_on(Key::Tripped) && !self.is_unplugged)
            .then(|| (self.stored(Key::Level) + self.level_error_db()).min(limit))
    }

    pub fn sweep(&self) -> Sweep {
        let count = |mode: Word| {
            if self.meaning(Key::TraceMode) == Some(mode) {
                (self.get(Key::Averages) as u32).max(1)
            } else {
                1
            }
        };
        Sweep {
            start: self.true_hz(self.get(Key::Start)),
            stop: self.true_hz(self.get(Key::Stop)),
            points: self.get(Key::Points) as usize,
            rbw: self.get(Key::Rbw),
            vbw: self.get(Key::Vbw),
            seconds: self.get(Key::SweepDuration),
            attenuation: self.get(Key::Attenuation),
            detector: self.meaning(Key::Detector).unwrap_or(Word::Peak),
            averages: count(Word::Average),
            held: count(Word::MaxHold),
            has_preamplifier: self.is_on(Key::Preamplifier),
            average_type: self.meaning(Key::AverageType).unwrap_or(Word::Log),
        }
    }

    /// Shows the sweep under way, if it has ended.
    pub fn advance(&mut self, now: Duration) {
        self.status.advance(now);
        if now >= self.busy_until && self.sweeping.is_some() {
            self.shown = self.sweeping.take();
        }
    }

    pub fn format(&self, value: f64) -> String {
        if self.port.dialect.scientific {
            scientific(value, 12)
        } else {
            (value + 0.0).to_string()
        }
    }
}

/// As `+2.000E+09`.
pub fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:+.decimals$E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    format!("{mantissa}E{:+03}", exponent.parse::<i32>().unwrap_or(0))
}
