//! The RF of the paper's Fig. 2 and Fig. 5: sources, amplifier, circulator, path to the analyzer.

mod set_up;

use std::{collections::HashMap, sync::Arc};

use super::{
    Model, Place, Wiring,
    amplifier::{Amplifier, Product},
    effects::{Pulled, third_order},
    modulation::{Mixer, Mixing, Modulation, Signal},
    radio::Ageing,
    tone::{Origin, Source, Spectrum, Tone},
};
use crate::{
    data::PathLoss,
    units::{to_db, to_power},
};

/// The paper's amplifier: its gain, and how far its saturated output is above its rail.
const PAPER_GAIN: f64 = 23.1;
const PAPER_SATURATION: f64 = 1.76;
/// How far the paper's drive is beyond the rail, referred to the output.
const PAPER_OVERDRIVE: f64 = 7.8;
/// How much later than the leakage a reflection from the port arrives, in seconds.
const ECHO_DELAY_S: f64 = 9e-9;
const PAD_DB: f64 = 3.0;
/// How much less of an interferer gets into the reference source than into the transmitter.
const REFERENCE_ISOLATION: f64 = 60.0;
/// A carrier of this bandwidth is OFDM by default, and a narrower one 4FSK.
const LEAST_OFDM_HZ: f64 = 100e3;
/// An OFDM carrier's mean power is this far under the rail by default, in dB.
const OFDM_BACK_OFF: f64 = 10.0;
/// The default harmonic filter of a transmitter with a waveform, in dB.
const HARMONIC_FILTER: f64 = 60.0;

/// What is at the port in the transmitter's place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fixture {
    /// The receiver itself, without its path.
    Probe,
    Short,
    Open,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Relays {
    pub transmitter: bool,
    pub pad: bool,
    pub reference: bool,
    pub fixture: Option<Fixture>,
}

fn interferers_of(sources: &[Source]) -> Vec<Tone> {
    sources
        .iter()
        .filter(|source| source.place == Place::Interferer)
        .map(|source| source.tone)
        .collect()
}

pub struct Rf {
    model: Model,
    amplifier: Amplifier,
    gain: f64,
    carrier: Tone,
    /// Where no generator gives the carrier, the transmitter's own exciter does.
    has_exciter: bool,
    /// What faults have done to the transmitter.
    pub sag_db: f64,
    pub drift_hz: f64,
    pub ageing: Ageing,
    /// The channel and the power that the transmitter is set to.
    channel: Tone,
    /// The notch filter stays where it is when the transmitter is retuned.
    notch_hz: f64,
    /// Levels depend on drive alone, so a frequency sweep computes them once.
    cache: HashMap<Vec<u64>, Arc<Vec<Product>>>,
    /// The exciter's waveform.
    own_signal: Option<Arc<Signal>>,
    harmonic_filter_db: f64,
    /// The carrier's and the interferer's, in the spectrum that is being computed, and their products.
    signals: super::modulation::Signals,
    mixing: Option<Arc<Mixing>>,
    mixer: Mixer,
}

impl Rf {
    pub fn new(model: &Model, wiring: &Wiring) -> Self {
        let tx = &model.transmitter;
        let by_bench = wiring
            .bandwidth_hz
            .filter(|_| tx.modulation_bandwidth.is_none());
        let modulation = tx.modulation.or(by_bench.map(|hz| {
            if hz >= LEAST_OFDM_HZ {
                Modulation::Ofdm
            } else {
                Modulation::Fsk4
            }
        }));
        let width_hz = tx
            .modulation_bandwidth
            .map(|width| width.0)
            .or(wiring.bandwidth_hz);
        let own_signal = modulation
            .zip(width_hz)
            .and_then(|(modulation, hz)| modulation.signal(hz));
        let is_linear = own_signal.is_some() && modulation == Some(Modulation::Ofdm);
        let usual_rail_dbm = wiring.power_dbm
            + if is_linear {
                OFDM_BACK_OFF
            } else {
                -PAPER_SATURATION
            };
        let rail_dbm = tx.rail.map_or(usual_rail_dbm, |rail| rail.0);
        // What the drive would give in a linear amplifier.
        let linear_dbm = if is_linear {
            wiring.power_dbm
        } else {
            rail_dbm + PAPER_OVERDRIVE
        };
        let drive = tx.drive.map(|drive| drive.0).or(wiring.drive_dbm);
        let gain = tx.gain.map_or(
            drive.map_or(PAPER_GAIN, |drive| linear_dbm - drive),
            |gain| gain.0,
        );
        let hz = tx
            .frequency
            .map_or(wiring.frequency_hz, |frequency| frequency.0);
        Self {
            model: model.clone(),
            amplifier: Amplifier {
                rail_dbm,
                knee: tx.knee,
                bias: tx.bias,
            },
            gain,
            carrier: Tone::new(hz, drive.unwrap_or(linear_dbm - gain)),
            has_exciter: wiring.ports.iter().all(|port| port.place != Place::Carrier),
            sag_db: 0.0,
            drift_hz: 0.0,
            ageing: Ageing::default(),
            channel: Tone::new(wiring.frequency_hz, wiring.power_dbm),
            notch_hz: hz,
            cache: HashMap::new(),
            harmonic_filter_db: tx.harmonic_filter.map_or(
                if own_signal.is_some() {
                    HARMONIC_FILTER
                } else {
                    0.0
                },
                |db| db.0,
            ),
            own_signal,
            signals: [None, None],
            mixing: None,
            mixer: Mixer::default(),
        }
    }

    /// The carrier keeps its error in ppm, and the exciter's spurs keep their offsets from it.
    pub fn tune(&mut self, hz: f64) {
        let before = self.carrier.hz;
        self.carrier.hz *= hz / self.channel.hz;
        self.channel.hz = hz;
        for spur in &mut self.model.transmitter.spurs {
            spur.frequency.0 += self.carrier.hz - before;
        }
    }

    /// As by the final stage's supply voltage, so that the stage stays as far in saturation.
    pub fn set_power(&mut self, dbm: f64) {
        let change = dbm - self.channel.dbm;
        self.channel.dbm = dbm;
        self.amplifier.rail_dbm += change;
        self.gain += change;
        self.cache.clear();
    }

    pub fn has_exciter(&self) -> bool {
        self.has_exciter
    }

    /// The tones at the amplifier's input, the carrier first.
    fn drive(&self, sources: &[Source], relays: Relays) -> Vec<Tone> {
        let from = |place: Place| {
            sources
                .iter()
                .filter(move |source| source.place == place)
                .map(|source| source.tone)
        };
        let carrier = if self.has_exciter {
            relays.transmitter.then_some(self.carrier)
        } else {
            from(Place::Carrier).next()
        };
        let own_spurs = carrier.into_iter().flat_map(|carrier| {
            self.model
                .transmitter
                .spurs
                .iter()
                .map(move |spur| Tone::new(spur.frequency.0, carrier.dbm + spur.level.0))
        });
        carrier
            .into_iter()
            .chain(own_spurs)
            .chain(from(Place::Spur))
            .collect()
    }

    /// The output stage's response, in dB: one resonant circuit at the carrier.
    fn response(&self, hz: f64) -> f64 {
        let filter_db = if hz > 1.5 * self.carrier.hz {
            self.harmonic_filter_db
        } else {
            0.0
        };
        -filter_db
            + self.model.transmitter.bandwidth.map_or(0.0, |bandwidth| {
                let detuning =
                    self.carrier.hz / bandwidth.0 * (hz / self.carrier.hz - self.carrier.hz / hz);
                -to_db(1.0 + detuning * detuning)
            })
    }

    fn products(&mut self, tones_dbm: Vec<f64>, least_dbm: f64) -> Arc<Vec<Product>> {
        let least_dbm = ((least_dbm / 20.0).floor() * 20.0).max(self.amplifier.rail_dbm - 220.0);
        if self.cache.len() >= 64 {
            self.cache.clear();
        }
        let key = tones_dbm
            .iter()
            .chain([&least_dbm])
            .map(|dbm| dbm.to_bits())
            .collect();
        self.cache
            .entry(key)
            .or_insert_with(|| Arc::new(self.amplifier.products(&tones_dbm, least_dbm)))
            .clone()
    }

    /// The transmitter's output, with the interferers coming in through it.
    fn emission(
        &mut self,
        drive: &[Tone],
        interferers: &[Tone],
        coupling: f64,
        least_dbm: f64,
    ) -> Vec<Tone> {
        let forward = drive.iter().map(|tone| tone.dbm + self.gain);
        let products = self.products(
            forward
                .chain(interferers.iter().map(|tone| tone.dbm + coupling))
                .collect(),
            least_dbm,
        );
        let frequencies: Vec<f64> = drive
            .iter()
            .chain(interferers)
            .map(|tone| tone.hz)
            .collect();
        let inward: Vec<f64> = interferers
            .iter()
            .map(|tone| self.response(tone.hz))
            .collect();
        // The one interferer whose products with the carrier are computed from the waveforms.
        let mixed = drive.len()
            + interferers
                .iter()
                .position(|tone| tone.interferers > 0)
                .unwrap_or(0);
        let is_flat = self.flat_width_hz().is_some() && self.signals[0].is_none();
        self.mixing = (self.signals.iter().any(Option::is_some) && !is_flat).then(|| {
            let interferer_dbm = interferers
                .get(mixed - drive.len())
                .map_or(f64::NEG_INFINITY, |tone| tone.dbm + coupling);
            self.mixer.mix(
                &self.amplifier,
                &self.signals,
                [drive[0].dbm + self.gain, interferer_dbm],
            )
        });
        let is_mixed = |z: &[i8]| {
            self.mixing.is_some() && (1..z.len()).all(|index| index == mixed || z[index] == 0)
        };
        let of_tones = products
            .iter()
            .take_while(|product| product.dbm >= least_dbm)
            .filter(|product| !is_mixed(&product.z));
        let of_waveforms = self
            .mixing
            .iter()
            .flat_map(|mixing| &mixing.products)
            .filter(|(order, dbm)| {
                *dbm >= least_dbm && (order[1] == 0 || mixed < frequencies.len())
            });
        let tone = |z: &[i8], dbm: f64, origin: Origin| {
            let hz = z
                .iter()
                .zip(&frequencies)
                .map(|(&z, hz)| f64::from(z) * hz)
                .sum::<f64>()
                .abs();
            let shaping: f64 = z[drive.len()..]
                .iter()
                .zip(&inward)
                .map(|(z, db)| f64::from(z.abs()) * db)
                .sum();
            let interferers = z.get(mixed).map_or(0, |z| {
                z.unsigned_abs() * interferers[mixed - drive.len()].interferers
            });
            (hz > 0.0).then(|| Tone {
                hz,
                dbm: dbm + shaping + self.response(hz),
                carriers: z[0].unsigned_abs(),
                interferers,
                origin,
            })
        };
        let mixed_tone = |&(order, dbm): &([i8; 2], f64)| {
            let z: Vec<i8> = (0..frequencies.len())
                .map(|index| {
                    if index == 0 {
                        order[0]
                    } else if index == mixed {
                        order[1]
                    } else {
                        0
                    }
                })
                .collect();
            // A backed-off amplifier does not compress the interferer, yet its port returns no more than arrives.
            let arriving = interferers
                .get(mixed - drive.len())
                .filter(|_| order == [0, 1]);
            tone(
                &z,
                arriving.map_or(dbm, |tone| dbm.min(tone.dbm)),
                Origin::Amplifier(order),
            )
        };
        let mut tones = Vec::with_capacity(products.len());
        tones.extend(of_tones.filter_map(|product| tone(&product.z, product.dbm, Origin::Unknown)));
        tones.extend(of_waveforms.filter_map(mixed_tone));
        tones
    }

    /// Of a carrier that is only a flat spectrum, with no waveform.
    fn flat_width_hz(&self) -> Option<f64> {
        let tx = &self.model.transmitter;
        tx.modulation_bandwidth
            .filter(|_| tx.modulation.is_none())
            .map(|width| width.0)
    }

    /// Notes the waveforms, and marks the tone of the first interferer that plays one.
    fn take_signals(&mut self, sources: &[Source]) -> Vec<Source> {
        let mut sources = sources.to_vec();
        let of_drive = sources
            .iter()
            .find(|source| source.place == Place::Carrier)
            .and_then(|source| source.signal.clone());
        let modulated = sources
            .iter_mut()
            .find(|source| source.place == Place::Interferer && source.signal.is_some());
        let of_interferer = modulated.and_then(|source| {
            (source.tone.interferers, source.tone.origin) = (1, Origin::Generator);
            source.signal.clone()
        });
        self.signals = [of_drive.or(self.own_signal.clone()), of_interferer];
        sources
    }

    /// What the transmitter itself gives out. Its drive is not empty.
    fn transmitter(
        &mut self,
        mut drive: Vec<Tone>,
        interferers: &[Tone],
        least_dbm: f64,
    ) -> Vec<Tone> {
        drive[0].hz += self.drift_hz + self.ageing.drift_hz;
        let (tx, carrier) = (&self.model.transmitter, drive[0]);
        drive.extend(
            tx.oscillations
                .iter()
                .filter_map(|oscillation| oscillation.tone(interferers, carrier.dbm)),
        );
        let (coupling, q) = (tx.reverse_coupling.0, tx.pulling_q);
        let Some(q) = q else {
            return self.emission(&drive, interferers, coupling, least_dbm);
        };
        let output = self
            .products(vec![carrier.dbm + self.gain], least_dbm)
            .first()
            .map_or(least_dbm, |fundamental| fundamental.dbm);
        let pulls = interferers
            .iter()
            .map(|tone| Pulled::new(carrier.hz, q, tone.hz, tone.dbm - output));
        let pulled = pulls.max_by(|a, b| {
            (a.hz - carrier.hz)
                .abs()
                .total_cmp(&(b.hz - carrier.hz).abs())
        });
        drive[0].hz = pulled.as_ref().map_or(carrier.hz, |pulled| pulled.hz);
        let mut tones = self.emission(&drive, interferers, coupling, least_dbm);
        if let Some(pulled) = pulled {
            tones
                .iter_mut()
                .for_each(|tone| tone.dbm += pulled.kept_db());
            tones.extend(
                pulled
                    .sidebands(output)
                    .filter(|tone| tone.dbm >= least_dbm),
            );
        }
        tones
    }

    /// What reaches a receiver by its `path`, before any pad or notch. Tones under `least_dbm` may be left out.
    pub fn received(
        &mut self,
        sources: &[Source],
        relays: Relays,
        path: &PathLoss,
        least_dbm: f64,
    ) -> Vec<Tone> {
        let sources = &self.take_signals(sources);
        let mut tones = match relays.fixture {
            Some(Fixture::Probe) => return sources.iter().map(|source| source.tone).collect(),
            Some(fixture) => self.reflections(sources, fixture),
            None => self.at_port(sources, relays, least_dbm + path.extremes()[0]),
        };
        for tone in &mut tones {
            tone.dbm -= path.nearest(tone.hz);
        }
        tones
    }

    fn at_port(&mut self, sources: &[Source], relays: Relays, least_at_port: f64) -> Vec<Tone> {
        let drive = self.drive(sources, relays);
        let interferers = interferers_of(sources);
        let mut tones = match drive.is_empty() {
            true => Vec::new(),
            false if relays.reference => self.emission(
                &drive,
                &interferers,
                self.model.transmitter.reverse_coupling.0 - REFERENCE_ISOLATION,
                least_at_port,
            ),
            false => self
                .transmitter(drive, &interferers, least_at_port)
                .into_iter()
                .map(|tone| tone.less(self.sag_db + self.ageing.sag_db))
                .collect(),
        };
        tones.extend(self.set_up(sources, &tones));
        tones
    }

    /// Tones under `least_dbm` at the analyzer may be left out. `attenuation` is the analyzer's own.
    pub fn spectrum(
        &mut self,
        sources: &[Source],
        relays: Relays,
        path: &PathLoss,
        attenuation: f64,
        least_dbm: f64,
    ) -> Spectrum {
        let pad = if relays.pad { PAD_DB } else { 0.0 };
        let interferers = interferers_of(sources);
        let is_live = !self.drive(sources, relays).is_empty()
            && !relays.reference
            && relays.fixture.is_none();
        let mut tones = self.received(sources, relays, path, least_dbm + pad);
        if relays.fixture != Some(Fixture::Probe) {
            tones
                .iter_mut()
                .for_each(|tone| tone.dbm -= pad + self.rejection(tone.hz));
        }
        tones.extend(third_order(
            &tones,
            self.model.analyzer.intercept.0 + attenuation,
        ));
        tones.retain(|tone| tone.dbm >= least_dbm);

        let tx = &self.model.transmitter;
        let bands = tx
            .noise_bands
            .iter()
            .filter(|band| is_live && band.is_excited(&interferers))
            .map(|band| {
                let [from, to] = band.frequency.map(|frequency| frequency.0);
                (
                    [from, to],
                    to_power(band.power.0 - path.nearest((from + to) / 2.0) - pad) / (to - from),
                )
            });
        Spectrum {
            tones,
            noise: bands.collect(),
            phase_noise: (to_power(tx.phase_noise.0), tx.phase_noise_corner.0),
            widths_hz: [0, 1].map(|side| {
                self.signals[side]
                    .as_ref()
                    .map(|signal| signal.width_hz)
                    .or(self.flat_width_hz().filter(|_| side == 0))
                    .unwrap_or(0.0)
            }),
            interferer: self.signals[1].clone(),
            mixing: self.mixing.clone(),
        }
    }
}
