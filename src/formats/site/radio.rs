//! Makes transmitters and receivers of their entries, with the files that those name.

use std::{path::PathBuf, sync::Arc};

use indexmap::{IndexMap, IndexSet};

use super::entry::{Listed, Origin, RADIO_KEYS, TRANSMITTER_KEYS};
use crate::{
    analysis::{
        model::{Model, Survey},
        site::{Antenna, NewTransmitter, Radio, Receiver, Transmitter},
    },
    data::PathLoss,
    diagnostic::Diagnostic,
    formats::{
        Text,
        loss_path::{self, Path},
        saved_model, touchstone,
    },
    units::{Frequency, LOWEST_RADIO_HZ, Ratio},
};

/// No radio is narrower, so a smaller number has lost its unit.
const NARROWEST_HZ: f64 = 100.0;
const HIGHEST_HZ: f64 = 1e12;
const LEVELS_DBM: std::ops::RangeInclusive<f64> = -200.0..=100.0;
/// A threshold above this has lost its minus sign.
const HIGHEST_THRESHOLD_DBM: f64 = 0.0;
const MOST_LOSS_DB: f64 = 200.0;
const MOST_GAIN_DBI: f64 = 60.0;
/// EN 300 086 and 3GPP measure the attenuation with the interferer this far under the carrier.
const STANDARD_COUPLING_DB: f64 = 30.0;

/// An isolator that loses less than this much more backwards than forwards has been misread.
const LEAST_ISOLATION_DB: f64 = 6.0;

#[derive(Clone, Default)]
struct Isolator {
    forwards: PathLoss,
    backwards: PathLoss,
}

/// Reads the files that a site names, and remembers which they were.
#[derive(Default)]
pub struct Files {
    pub read: IndexSet<PathBuf>,
    surveys: IndexMap<PathBuf, Arc<Survey>>,
}

/// An error within the named file keeps its own place. Any other is shown at the key that names it.
fn at_key(error: impl Into<Diagnostic>, origin: &Origin, key: &str) -> Diagnostic {
    let error = error.into();
    if error.place.is_some() {
        error
    } else {
        error.at(origin.place_of(key))
    }
}

impl Files {
    pub fn text(&mut self, name: &str, origin: &Origin, key: &str) -> Result<Text, Diagnostic> {
        let path = origin.beside(name);
        let text = Text::read_table(&path).map_err(|error| at_key(error, origin, key))?;
        self.read.insert(path);
        Ok(text)
    }

    /// No path is no loss.
    pub fn loss(
        &mut self,
        path: Option<&Path>,
        origin: &Origin,
        key: &str,
    ) -> Result<PathLoss, Diagnostic> {
        let mut texts = Vec::new();
        for name in path.iter().flat_map(|path| path.files()) {
            texts.push(Text {
                name: name.to_owned(),
                ..self.text(name, origin, key)?
            });
        }
        loss_path::net_loss(path, None, &texts).map_err(|mut error| {
            // The table reader's advice is worded for a bench file.
            for text in error.help.iter_mut().chain([&mut error.message]) {
                *text = text.replace("`path_loss:", &format!("`{key}:"));
            }
            at_key(error, origin, key)
        })
    }

    fn model(&mut self, name: &str, origin: &Origin) -> Result<Arc<Survey>, Diagnostic> {
        let path = Model::file_in(&origin.beside(name));
        if !self.surveys.contains_key(&path) {
            let survey =
                saved_model::read(&path).map_err(|error| at_key(error, origin, "model"))?;
            survey
                .model
                .check()
                .map_err(|error| origin.error("model", format!("{}: {error}", path.display())))?;
            self.surveys.insert(path.clone(), Arc::new(survey));
            self.read.insert(path.clone());
        }
        Ok(self.surveys[&path].clone())
    }

    /// The losses of an isolator's stages. A Touchstone file gives both directions, as S21 and S12.
    fn stages(&mut self, path: &Path, origin: &Origin) -> Result<Vec<Isolator>, Diagnostic> {
        let key = "isolator";
        let touchstone = match path {
            Path::Cascade(parts) => {
                let stages = parts.iter().map(|part| self.stages(part, origin));
                return Ok(stages.collect::<Result<Vec<_>, _>>()?.concat());
            }
            Path::File(name) if touchstone::is_touchstone(&self.text(name, origin, key)?) => {
                Some((name, [1, 2]))
            }
            Path::Touchstone { touchstone, ports } => Some((touchstone, ports.unwrap_or([1, 2]))),
            _ => None,
        };
        let Some((name, [input, output])) = touchstone else {
            return Ok(vec![Isolator {
                forwards: PathLoss::default(),
                backwards: self.loss(Some(path), origin, key)?,
            }]);
        };
        let mut loss = |ports| {
            self.loss(
                Some(&Path::Touchstone {
                    touchstone: name.clone(),
                    ports: Some(ports),
                }),
                origin,
                key,
            )
        };
        Ok(vec![Isolator {
            forwards: loss([input, output])?,
            backwards: loss([output, input])?,
        }])
    }

    fn isolator(
        &mut self,
        Listed { entry, origin }: &Listed,
        hz: f64,
    ) -> Result<Isolator, Diagnostic> {
        let Some(path) = &entry.isolator else {
            return Ok(Isolator::default());
        };
        let stages = self.stages(path, origin)?;
        let whole = |direction: fn(&Isolator) -> PathLoss| {
            PathLoss::cascade(&stages.iter().map(direction).collect::<Vec<_>>())
                .map_err(|problem| origin.error("isolator", problem))
        };
        let isolator = Isolator {
            forwards: whole(|stage| stage.forwards.clone())?,
            backwards: whole(|stage| stage.backwards.clone())?,
        };
        let isolation_db = isolator.backwards.nearest(hz);
        if !path.files().is_empty()
            && isolation_db < isolator.forwards.nearest(hz) + LEAST_ISOLATION_DB
        {
            let problem = format!(
                "this isolator's file gives only {} of isolation at {}",
                Ratio(isolation_db),
                Frequency(hz)
            );
            return Err(origin.error("isolator", problem).help(
                "if its ports are swapped, write `{touchstone: FILE, ports: [2, 1]}`; for a table, write `{table: FILE, column: Isolation}`"));
        }
        Ok(isolator)
    }

    /// `towards_radio` and `towards_antenna` are the losses of its isolator.
    fn radio(
        &mut self,
        listed: &Listed,
        frequency_hz: f64,
        towards_radio: PathLoss,
        towards_antenna: PathLoss,
    ) -> Result<Radio, Diagnostic> {
        let Listed { entry, origin } = listed;
        let filters = self.loss(entry.filters.as_ref(), origin, "filters")?;
        let feeder = self.loss(entry.feeder.as_ref(), origin, "feeder")?;
        let with = |isolator: PathLoss| {
            PathLoss::cascade(&[isolator, filters.clone(), feeder.clone()])
                .map_err(|problem| Diagnostic::new(problem).at(origin.place()))
        };
        let gain_dbi = entry.gain_dbi.unwrap_or_default();
        if !(-MOST_GAIN_DBI..=MOST_GAIN_DBI).contains(&gain_dbi) {
            return Err(origin.error(
                "gain_dbi",
                format!("an antenna's gain is from -{MOST_GAIN_DBI} to {MOST_GAIN_DBI} dBi"),
            ));
        }
        if entry
            .position_m
            .iter()
            .flatten()
            .any(|metres| !metres.is_finite())
        {
            return Err(origin.error("position_m", "a position is three numbers, in metres"));
        }
        let bandwidth = entry.bandwidth.filter(|bandwidth| bandwidth.0 != 0.0);
        let bandwidth_hz =
            bandwidth.map(|_| frequency(listed, "bandwidth", bandwidth, NARROWEST_HZ));
        Ok(Radio {
            name: listed.required("name", &entry.name)?,
            frequency_hz,
            bandwidth_hz: bandwidth_hz.transpose()?.unwrap_or_default(),
            inward_loss: with(towards_radio)?,
            outward_loss: with(towards_antenna)?,
            antenna: Antenna {
                position_m: entry.position_m,
                gain_dbi,
                port: entry.port,
            },
        })
    }

    fn transmitter_at(
        &mut self,
        listed: &Listed,
        frequency_hz: f64,
    ) -> Result<Transmitter, Diagnostic> {
        let Listed { entry, origin } = listed;
        let power = listed.required("power", &entry.power)?;
        if !LEVELS_DBM.contains(&power.0) {
            return Err(origin.error("power", format!("{power} cannot be a transmitter's power")));
        }
        let Isolator {
            forwards,
            backwards,
        } = self.isolator(listed, frequency_hz)?;
        let survey = entry.model.as_ref().map(|name| self.model(name, origin));
        Ok(Transmitter {
            power_dbm: power.0,
            envelope: entry.envelope,
            isolator_db: backwards.nearest(frequency_hz),
            survey: survey.transpose()?,
            turn_around_loss_db: turn_around_loss_db(listed)?,
            other_products_loss_db: loss_db(
                origin,
                "other_products_loss",
                entry.other_products_loss,
            )?,
            harmonic_suppression_db: loss_db(
                origin,
                "harmonic_suppression",
                entry.harmonic_suppression,
            )?,
            radio: self.radio(listed, frequency_hz, backwards, forwards)?,
        })
    }

    pub fn transmitter(&mut self, listed: &Listed) -> Result<Transmitter, Diagnostic> {
        listed.allow_only(
            "a transmitter",
            &[&["frequency"], &RADIO_KEYS, &TRANSMITTER_KEYS],
        )?;
        self.transmitter_at(
            listed,
            frequency(listed, "frequency", listed.entry.frequency, LOWEST_RADIO_HZ)?,
        )
    }

    pub fn new_transmitter(&mut self, listed: &Listed) -> Result<NewTransmitter, Diagnostic> {
        listed.allow_only(
            "the new transmitter",
            &[&["from", "to", "step"], &RADIO_KEYS, &TRANSMITTER_KEYS],
        )?;
        let first_hz = frequency(listed, "from", listed.entry.from, LOWEST_RADIO_HZ)?;
        let last_hz = frequency(listed, "to", listed.entry.to, LOWEST_RADIO_HZ)?;
        let step_hz = frequency(listed, "step", listed.entry.step, NARROWEST_HZ)?;
        if last_hz < first_hz {
            return Err(listed.origin.error("to", "`to` is below `from`"));
        }
        // A step that is written with few digits may fall a little short of `to`.
        let steps = ((last_hz - first_hz) / step_hz + 1e-6).floor() as u64;
        Ok(NewTransmitter {
            transmitter: self.transmitter_at(listed, first_hz)?,
            first_hz,
            step_hz,
            channels: steps + 1,
        })
    }

    pub fn receiver(&mut self, listed: &Listed) -> Result<Receiver, Diagnostic> {
        let Listed { entry, origin } = listed;
        listed.allow_only("a receiver", &[&["frequency", "threshold"], &RADIO_KEYS])?;
        let frequency_hz = frequency(listed, "frequency", entry.frequency, LOWEST_RADIO_HZ)?;
        frequency(listed, "bandwidth", entry.bandwidth, NARROWEST_HZ)?;
        let threshold = listed.required("threshold", &entry.threshold)?;
        if !(*LEVELS_DBM.start()..=HIGHEST_THRESHOLD_DBM).contains(&threshold.0) {
            let problem = format!("{threshold} cannot be a receiver's threshold");
            return Err(origin
                .error("threshold", problem)
                .help("a usual one is -116 dBm"));
        }
        // A receiver's isolator passes towards the receiver.
        let Isolator {
            forwards,
            backwards,
        } = self.isolator(listed, frequency_hz)?;
        Ok(Receiver {
            radio: self.radio(listed, frequency_hz, forwards, backwards)?,
            threshold_dbm: threshold.0,
        })
    }
}

fn frequency(
    listed: &Listed,
    key: &str,
    given: Option<Frequency>,
    least_hz: f64,
) -> Result<f64, Diagnostic> {
    let given = listed.required(key, &given)?;
    if (least_hz..=HIGHEST_HZ).contains(&given.0) {
        return Ok(given.0);
    }
    let problem = format!(
        "`{key}` is {given}, and it has to be from {} to {}",
        Frequency(least_hz),
        Frequency(HIGHEST_HZ)
    );
    Err(listed
        .origin
        .error(key, problem)
        .help("a bare number is in hertz: add the unit"))
}

fn loss_db(origin: &Origin, key: &str, given: Option<Ratio>) -> Result<Option<f64>, Diagnostic> {
    match given {
        Some(loss) if !(0.0..=MOST_LOSS_DB).contains(&loss.0) => Err(origin
            .error(
                key,
                format!("`{key}` is {loss}, and it has to be from 0 to {MOST_LOSS_DB} dB"),
            )
            .help("write a loss as a positive figure")),
        _ => Ok(given.map(|loss| loss.0)),
    }
}

fn turn_around_loss_db(Listed { entry, origin }: &Listed) -> Result<Option<f64>, Diagnostic> {
    let stated_db = loss_db(origin, "turn_around_loss", entry.turn_around_loss)?;
    let attenuation_db = loss_db(origin, "attenuation", entry.attenuation)?;
    let coupling_db = loss_db(origin, "attenuation_coupling", entry.attenuation_coupling)?;
    match (stated_db, attenuation_db, coupling_db) {
        (Some(_), Some(_), _) => Err(origin.error(
            "attenuation",
            "give `turn_around_loss` or `attenuation`, and not both",
        )),
        (_, None, Some(_)) => {
            Err(origin.error("attenuation_coupling", "this goes with an `attenuation`"))
        }
        (_, None, None) => Ok(stated_db),
        (None, Some(attenuation_db), _) => {
            let coupling_db = coupling_db.unwrap_or(STANDARD_COUPLING_DB);
            if attenuation_db < coupling_db {
                let problem = format!(
                    "the attenuation is less than the {} at which it was measured",
                    Ratio(coupling_db)
                );
                return Err(origin
                    .error("attenuation", problem)
                    .help("is it a `turn_around_loss`? Or give its `attenuation_coupling`"));
            }
            Ok(Some(attenuation_db - coupling_db))
        }
    }
}
