//! The rules between the keys of a bench file.

use super::{
    BenchFile, Entry, KEY, UNKEY,
    file::{Action, Keys, Transmitter, is_drive},
    limits::Tone,
};
use crate::{
    diagnostic::{Diagnostic, nearest},
    formats::yaml,
    instruments::{Class, LEVEL_UNIT},
    link::{Address, Resource},
    sim,
};

/// The range of `max_key_down`, in seconds. A shorter time holds no confirmed reading.
const KEY_DOWN_RANGE: std::ops::RangeInclusive<f64> = 0.5..=1e6;

fn check_transmitter(transmitter: &Transmitter) -> Result<(), Diagnostic> {
    if transmitter.frequency.0 <= 0.0 {
        return Err(Diagnostic::new(
            "the transmitter's frequency must be above zero",
        ));
    }
    let hz = transmitter.frequency.0;
    if hz < crate::units::LOWEST_RADIO_HZ {
        let problem = format!(
            "the transmitter's frequency is {}, and rimlab measures from 9 kHz",
            transmitter.frequency
        );
        return Err(Diagnostic::new(problem).help(format!(
            "a bare number is in hertz: add the unit, as in `{hz} MHz`"
        )));
    }
    if let Some(bandwidth) = transmitter
        .bandwidth
        .filter(|bandwidth| !(100.0..=hz / 4.0).contains(&bandwidth.0))
    {
        let problem = format!(
            "the transmitter's bandwidth is {bandwidth}, but must be from 100 Hz to a quarter of its frequency"
        );
        return Err(Diagnostic::new(problem)
            .help("give it with its unit, or leave it out for an unmodulated carrier"));
    }
    match (transmitter.max_key_down, transmitter.rest) {
        (None, Some(_)) => Err(Diagnostic::new(
            "the transmitter has a `rest`, but no `max_key_down`",
        )
        .help("add the longest time that it may be keyed, as in `max_key_down: 60 s`")),
        (Some(time), _) if !KEY_DOWN_RANGE.contains(&time.0) => Err(Diagnostic::new(format!(
            "`max_key_down` is {time}, but must be from 0.5 s to a million seconds"
        ))),
        (_, Some(time)) if !(time.0 > 0.0 && time.0 <= *KEY_DOWN_RANGE.end()) => {
            Err(Diagnostic::new(format!(
                "`rest` is {time}, but must be above zero and at most a million seconds"
            )))
        }
        _ => Ok(()),
    }
}

impl BenchFile {
    pub(super) fn check(&self) -> Result<(), Diagnostic> {
        let Keys {
            transmitter,
            instruments,
            actions,
            simulator,
            ..
        } = &self.keys;
        if let Some(transmitter) = transmitter {
            check_transmitter(&transmitter.value)
                .map_err(|error| error.at(yaml::place(&self.text, transmitter)))?;
        }
        for (role, entry) in instruments {
            self.check_entry(role, &entry.value)
                .map_err(|error| error.at(yaml::place(&self.text, entry)))?;
        }
        for (name, action) in actions {
            self.check_action(name, &action.value)
                .map_err(|error| error.at(yaml::place(&self.text, action)))?;
        }
        if let Some(model) = simulator {
            model
                .value
                .check()
                .map_err(|problem| Diagnostic::new(problem).at(yaml::place(&self.text, model)))?;
        }
        if let Some(model) = simulator {
            for port in self.wiring().ports {
                let named = model
                    .value
                    .instruments
                    .get(&port.role)
                    .and_then(|truth| truth.model.as_ref());
                if let Some(name) =
                    named.filter(|name| sim::dialect_of_maker(port.place, name).is_none())
                {
                    let error = Diagnostic::new(format!(
                        "{}: `{name}` is no simulated model of this kind",
                        port.role
                    ));
                    return Err(error
                        .suggest(name, "models", sim::makers())
                        .at(yaml::place(&self.text, model)));
                }
            }
            for role in model.value.instruments.keys() {
                self.entry(role)
                    .map_err(|error| Diagnostic::from(error).at(yaml::place(&self.text, model)))?;
            }
        }
        if let Some(budget) = &self.keys.uncertainty {
            budget
                .value
                .check()
                .map_err(|problem| Diagnostic::new(problem).at(yaml::place(&self.text, budget)))?;
        }
        // What the transmitter alone, and each generator's first level, would do.
        self.limits().check(&[])?;
        let presets = self.generators().filter_map(|(role, entry)| {
            Some(Tone {
                role,
                dbm: entry.level?.0,
                hz: self.first_frequency(role),
            })
        });
        Ok(presets
            .into_iter()
            .try_for_each(|preset| self.limits().check(&[preset]))?)
    }

    fn check_entry(&self, role: &str, entry: &Entry) -> Result<(), Diagnostic> {
        let fail = |problem: String, help: &str| {
            Err(Diagnostic::new(format!("{role}: {problem}")).help(help))
        };
        let class = match &entry.driver {
            Some(name) => Some(
                self.families
                    .named(name)
                    .map(|family| family.class())
                    .ok_or_else(|| {
                        Diagnostic::new(format!("{role}: there is no driver `{name}`")).suggest(
                            name,
                            "drivers",
                            self.driver_names(),
                        )
                    })?,
            ),
            None => None,
        };
        let generator_role = is_drive(role) || role.starts_with("interferer");
        if !entry.is_generator() && (generator_role || class == Some(Class::Generator)) {
            return fail(
                "a generator needs `max_level`".into(),
                "add the highest safe level at its connector, as in `max_level: 13 dBm`",
            );
        }
        if let Some(class) =
            class.filter(|&class| entry.is_generator() && class != Class::Generator)
        {
            return fail(
                format!("a generator cannot have the driver of {}", class.noun()),
                "name a generator's driver, or none",
            );
        }
        if !entry.is_generator() && (entry.level.is_some() || entry.frequency.is_some()) {
            return fail(
                "`level` and `frequency` are for generators".into(),
                "a generator is an instrument with `max_level`",
            );
        }
        if entry.is_generator() && (entry.max_input.is_some() || role.starts_with("analyzer")) {
            return fail(
                "`max_level` is for generators, and `max_input` for analyzers".into(),
                "use the one that fits",
            );
        }
        if entry
            .timeout
            .is_some_and(|timeout| !(0.01..=3600.0).contains(&timeout.0))
        {
            return fail(
                "the timeout must be from 10 ms to 3600 s".into(),
                "the time of a sweep is allowed on top of it",
            );
        }
        if let Some(problem) = entry.line_problem() {
            return fail(problem.into(), "see `Links` in docs/instruments.md");
        }
        if let Some(kind) = entry.kind.filter(|&kind| {
            class.is_some_and(|class| class != kind)
                || (kind == Class::Generator) != entry.is_generator()
        }) {
            return fail(
                format!("its other keys are not those of {}", kind.noun()),
                "a generator has `max_level`, and a `driver` has to be of the same `kind`",
            );
        }
        for (name, most) in &entry.keep {
            let keepable = self.families.keepable();
            if !keepable.contains(&name.as_str()) {
                return Err(Diagnostic::new(format!(
                    "{role}: no driver clears a setting `{name}`"
                ))
                .suggest(name, "settings", keepable));
            } else if name == LEVEL_UNIT {
                return fail(
                    format!("`{name}` cannot be kept: every level is sent and read in dBm"),
                    "take it out of `keep`",
                );
            } else if !(0.0..=100.0).contains(&most.0) {
                return fail(
                    format!("`{name}` is kept with {most}, which must be from 0 to 100 dB"),
                    "give the most by which it raises the output",
                );
            }
        }
        let is_adapter = |address: &Address| matches!(address.resource, Resource::Prologix(_));
        let is_gpib = matches!(entry.address.resource, Resource::Gpib { .. });
        if is_adapter(&entry.address)
            || entry
                .adapter
                .as_ref()
                .is_some_and(|adapter| !is_gpib || !is_adapter(adapter))
        {
            return fail(
                "an instrument behind a Prologix adapter has a GPIB address, and the adapter's beside it".into(),
                "write it like `address: GPIB0::19::INSTR, adapter: PRLGX-TCPIP0::host::INTFC`",
            );
        }
        if self.is_in_process() && !entry.is_simulated() {
            return fail(
                "a real instrument cannot share a bench with simulated ones".into(),
                "give every instrument the address SIM, or none",
            );
        }
        let twin = self
            .entries()
            .take_while(|(other, _)| *other != role)
            .find(|(_, other)| {
                other.address.resource == entry.address.resource && other.adapter == entry.adapter
            });
        match twin.filter(|_| !entry.is_simulated()) {
            Some((other, _)) => fail(
                format!("its address is also that of {other}"),
                "give each instrument one role",
            ),
            None => Ok(()),
        }
    }

    fn check_action(&self, name: &str, action: &Action) -> Result<(), Diagnostic> {
        // A misspelt transmitter_off would leave the transmitter on.
        let squeezed = |name: &str| name.replace(['_', '-', ' '], "").to_lowercase();
        let meant = nearest(name, &[KEY, UNKEY])
            .filter(|meant| *meant != name && !self.keys.actions.contains_key(*meant))
            .filter(|meant| strsim::damerau_levenshtein(&squeezed(meant), &squeezed(name)) <= 1);
        if let Some(meant) = meant {
            return Err(
                Diagnostic::new(format!("the action `{name}` looks misspelt"))
                    .help(format!("did you mean `{meant}`?")),
            );
        }
        if [KEY, UNKEY].contains(&name) && self.step(name)?.0.has_placeholder() {
            return Err(Diagnostic::new(format!(
                "{name} takes no value, so it cannot have a placeholder"
            )));
        }
        match (&action.instrument, action.send.is_empty(), &action.prompt) {
            (Some(role), false, None)
                if action.send.iter().any(|command| command.contains('?')) =>
            {
                Err(Diagnostic::new(format!(
                    "{name}: an action sends commands, not queries, to {role}"
                )))
            }
            (Some(role), false, None) => self.entry(role).map(drop).map_err(Diagnostic::from),
            (None, true, Some(_)) => Ok(()),
            _ => Err(Diagnostic::new(format!(
                "{name}: an action has either `instrument` and `send`, or `prompt`"
            ))),
        }
    }
}
