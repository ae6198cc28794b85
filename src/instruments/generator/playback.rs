//! Plays a waveform on a vector generator.

use std::sync::Arc;

use super::Generator;
use crate::units::Frequency;
use crate::{
    data::waveform::Waveform,
    formats::iq,
    instruments::{Problem, Result, family::WaveformCommands, reply},
};

/// LTE and NR both have subcarriers this far apart.
const SUBCARRIER_HZ: f64 = 15e3;
/// Two milliseconds. The loop's lines are then 500 Hz apart, far closer than any RBW of these tests.
const SYMBOLS: usize = 28;
/// Another than the simulated carrier's, so that the two signals are independent.
const SEED: u64 = 36141;

#[derive(Clone, Debug)]
enum Content {
    Upload(Arc<Waveform>),
    /// Of a file on the instrument.
    Name(String),
}

#[derive(Clone, Debug)]
pub struct Playback {
    content: Content,
    pub occupied_hz: f64,
    /// The peak envelope power over the level that is set, in dB.
    pub crest_db: f64,
}

#[derive(Debug, thiserror::Error)]
pub enum WaveformError {
    #[error(
        "a test signal cannot occupy {occupied} of a {channel} channel: it needs from 100 kHz to 100 MHz, at least half of the channel, and 30 kHz to spare"
    )]
    Channel {
        occupied: Frequency,
        channel: Frequency,
    },
    #[error("{0:?} cannot be a waveform's name: it is plain ASCII, without quotes or semicolons")]
    Name(String),
    #[error("a waveform's bandwidth is from 1 Hz to 1 GHz, and its crest factor from 0 to 40 dB")]
    Figures,
}

impl Playback {
    /// A stand-in for the 3GPP test models 1.1, which nothing leaks from beyond `channel_hz`.
    pub fn ofdm(occupied_hz: f64, channel_hz: f64) -> Result<Self, WaveformError> {
        if !(1e5..=1e8).contains(&occupied_hz)
            || !(occupied_hz + 2.0 * SUBCARRIER_HZ..=2.0 * occupied_hz).contains(&channel_hz)
        {
            return Err(WaveformError::Channel {
                occupied: Frequency(occupied_hz),
                channel: Frequency(channel_hz),
            });
        }
        let subcarriers = 2 * (occupied_hz / SUBCARRIER_HZ / 2.0).round() as usize;
        let waveform = Waveform::ofdm(subcarriers, SUBCARRIER_HZ, channel_hz, SYMBOLS, SEED);
        let crest_db = (waveform.crest_db() * 10.0).ceil() / 10.0;
        Ok(Self {
            content: Content::Upload(Arc::new(waveform)),
            occupied_hz,
            crest_db,
        })
    }

    pub fn named(name: &str, occupied_hz: f64, crest_db: f64) -> Result<Self, WaveformError> {
        if name.is_empty()
            || name.contains(|c: char| !c.is_ascii() || c.is_control() || "\"';".contains(c))
        {
            return Err(WaveformError::Name(name.to_owned()));
        } else if !(1.0..=1e9).contains(&occupied_hz) || !(0.0..=40.0).contains(&crest_db) {
            return Err(WaveformError::Figures);
        }
        Ok(Self {
            content: Content::Name(name.to_owned()),
            occupied_hz,
            crest_db,
        })
    }
}

impl Generator {
    pub fn can_play(&self) -> bool {
        let model = self.session.model();
        self.commands
            .waveform
            .as_ref()
            .is_some_and(|commands| commands.models.iter().any(|start| model.starts_with(start)))
    }

    /// `None` brings back the plain carrier. The output has to be off.
    pub fn play(&mut self, playback: Option<Playback>) -> Result<()> {
        let commands = self.commands.clone();
        let Some(commands) = commands.waveform.as_ref().filter(|_| self.can_play()) else {
            let problem = Problem::Unsupported("this model is not known to play waveforms".into());
            return playback.map_or(Ok(()), |_| Err(self.session.error(None, problem)));
        };
        let Some(playback) = playback else {
            commands
                .stop
                .iter()
                .try_for_each(|command| self.session.command(command))?;
            self.playback = None;
            return Ok(());
        };
        // From here on the limits count its crest factor, whatever fails.
        let before = self.playback.replace(playback.clone());
        let outcome = self.start(commands, &playback.content);
        if outcome.is_err()
            && self.play(None).is_err()
            && let Some(before) = before.filter(|before| before.crest_db > playback.crest_db)
        {
            self.playback = Some(before);
        }
        outcome
    }

    fn start(&mut self, commands: &WaveformCommands, content: &Content) -> Result<()> {
        commands
            .stop
            .iter()
            .try_for_each(|command| self.session.command(command))?;
        for command in &commands.clear {
            self.session.try_command(command)?;
        }
        let name = match content {
            Content::Name(name) => name,
            Content::Upload(waveform) => {
                let header = commands.upload.replace("{name}", &commands.name);
                self.session
                    .upload(&header, &iq::encode(waveform, commands.format))?;
                &commands.name
            }
        };
        self.session
            .send_set_up(&commands.select.replace("{name}", name))?;
        if let (Content::Upload(waveform), Some(rate)) = (content, &commands.rate) {
            self.session
                .command(&rate.with_number(waveform.rate_hz, 0))?;
        }
        commands
            .play
            .iter()
            .try_for_each(|command| self.session.send_set_up(command))?;
        if self.session.ask(&commands.state, reply::boolean)? {
            Ok(())
        } else {
            Err(self.read_back(&commands.state, "the waveform", "on", "off"))
        }
    }
}
