//! The simulated counterpart of a bench file: the same roles, limits and losses.

use super::{
    BenchFile, Connected, KEY, SET_POWER, Step, TUNE, UNKEY,
    actions::STANDARD,
    argument::Placeholder,
    file::{Action, is_drive},
    fixtures::FIXTURES,
};
use crate::{
    diagnostic::Diagnostic,
    formats::{
        Text,
        yaml::{self, Spanned},
    },
    instruments::Class,
    link::Address,
    sim::{self, Control, Knob, Model, Place, Port, Wiring},
};

/// The actions by which a simulated relay box puts each fixture in and takes it out.
fn fixture_actions(relays: &str) -> Result<Vec<(String, Spanned<Action>)>, Diagnostic> {
    let mut action: Spanned<Action> = yaml::parse(&Text::new("the simulator", "{}"))?;
    action.value.instrument = Some(relays.to_owned());
    let mut actions = Vec::new();
    for (name, relay) in FIXTURES {
        for (name, state) in [
            (name.to_owned(), "ON"),
            (name.replace("_in", "_out"), "OFF"),
        ] {
            action.value.send = vec![format!("{relay} {state}")];
            actions.push((name, action.clone()));
        }
    }
    Ok(actions)
}

impl BenchFile {
    /// No operator can reach the cables of a model, so its relay box does the fixtures' actions.
    pub(super) fn automate_fixtures(&mut self) -> Result<(), Diagnostic> {
        let relays = self
            .entries()
            .map(|(role, _)| role)
            .find(|role| self.stated_kind(role) == Some(Class::Device));
        for (name, action) in relays.map(fixture_actions).transpose()?.unwrap_or_default() {
            self.keys.actions.entry(name).or_insert(action);
        }
        Ok(())
    }

    /// The first line of a file from [`Self::served_at`], by which it is known to be safe to replace.
    pub const SERVED_MARK: &str = "# Written by `rimlab sim`, for as long as it runs.";

    pub fn model(&self) -> Model {
        self.keys
            .simulator
            .as_ref()
            .map(|model| model.value.clone())
            .unwrap_or_default()
    }

    pub fn wiring(&self) -> Wiring {
        let model = self.model();
        let ports = self.entries().map(|(role, entry)| {
            let place = match self.stated_kind(role) {
                _ if role == "carrier" => Place::Carrier,
                _ if is_drive(role) => Place::Spur,
                Some(Class::Generator) => Place::Interferer,
                Some(Class::Device) => Place::Relays,
                Some(Class::PowerMeter) => Place::PowerMeter,
                None if role.starts_with("power_meter") => Place::PowerMeter,
                Some(Class::Analyzer) | None => Place::Analyzer,
            };
            let truth = model.instruments.get(role).cloned().unwrap_or_default();
            let of_model = truth
                .model
                .as_ref()
                .and_then(|name| sim::dialect_of_maker(place, name));
            Port {
                role: role.to_owned(),
                place,
                dialect: of_model
                    .unwrap_or_else(|| sim::dialect_for(place, entry.driver.as_deref())),
                path_loss: truth.path_loss().unwrap_or_else(|| entry.loss()),
                left_over: truth.left_over,
                controls: if place == Place::Relays {
                    self.controls(role)
                } else {
                    Vec::new()
                },
            }
        });
        let transmitter = self.transmitter().ok();
        Wiring {
            frequency_hz: transmitter.map_or(2e9, |transmitter| transmitter.frequency.0),
            power_dbm: transmitter.map_or(17.0, |transmitter| transmitter.power.0),
            bandwidth_hz: self.bandwidth_hz(),
            drive_dbm: self
                .entry("carrier")
                .ok()
                .and_then(|carrier| carrier.level)
                .map(|level| level.0),
            switched: matches!(self.step(KEY), Ok((Step::Send { .. }, _))),
            ports: ports.collect(),
        }
    }

    /// The commands with a value that a simulated device takes: those of its actions, and then
    /// the simulator's own.
    fn controls(&self, role: &str) -> Vec<Control> {
        let mut controls = Vec::new();
        for (name, Spanned { value: action, .. }) in &self.keys.actions {
            let (knob, plain_unit) = match name.as_str() {
                TUNE => (Knob::Frequency, "Hz"),
                SET_POWER => (Knob::Power, "dBm"),
                _ => (Knob::Other, ""),
            };
            let own = action
                .send
                .iter()
                .filter(|_| action.instrument.as_deref() == Some(role));
            let commands = own.flat_map(|message| message.split(';')).map(str::trim);
            for Placeholder {
                before,
                name,
                after,
                ..
            } in commands.filter_map(Placeholder::first_in)
            {
                let unit = if name == "value" { plain_unit } else { name };
                controls.push(Control {
                    knob,
                    before: before.into(),
                    after: after.into(),
                    unit: unit.into(),
                });
            }
        }
        controls.into_iter().chain(Control::built_in()).collect()
    }

    /// This bench with every instrument simulated, and every action done by a relay box of its own.
    pub fn twin(&self) -> Result<Self, Diagnostic> {
        const RELAYS: &str = "relays of the twin";
        let parse = |text: &str| Text::new("the twin", text);
        let mut twin = self.clone();
        let relays: Spanned<super::Entry> = yaml::parse(&parse("{address: SIM, driver: scpi}"))?;
        for (Spanned { value: entry, .. }, port) in
            twin.keys.instruments.values_mut().zip(self.wiring().ports)
        {
            entry.move_to(&relays.value.address);
            entry.driver = Some(port.dialect.family.to_owned());
            entry.setup.clear();
        }
        twin.keys.instruments.insert(RELAYS.into(), relays);
        let mut action: Spanned<Action> = yaml::parse(&parse("{}"))?;
        twin.families = crate::instruments::Families::default();
        for name in STANDARD
            .iter()
            .map(|(name, _)| *name)
            .chain(self.keys.actions.keys().map(String::as_str))
        {
            let (step, settle) = self.step(name)?;
            let takes_value = step.has_placeholder() || matches!(step, Step::Ask(_));
            let command = match (name, step) {
                (_, Step::Drive { .. }) => continue,
                (_, Step::Send { role, .. }) if self.entry(&role)?.is_generator() => continue,
                (TUNE | SET_POWER, _) if self.is_set_by_drive(name) => continue,
                (TUNE, _) if takes_value => "FREQ {Hz}",
                (SET_POWER, _) if takes_value => "PWR {W}",
                (KEY, _) => "TX 1",
                (UNKEY, _) => "TX 0",
                ("pad_in", _) => "PAD 1",
                ("pad_out", _) => "PAD 0",
                ("reference_in", _) => "REF 1",
                ("reference_out", _) => "REF 0",
                _ => "*CLS",
            };
            action.value = Action {
                instrument: Some(RELAYS.into()),
                send: vec![command.into()],
                prompt: None,
                settle: Some(settle),
            };
            twin.keys.actions.insert(name.to_owned(), action.clone());
        }
        twin.keys.actions.extend(fixture_actions(RELAYS)?);
        Ok(twin)
    }

    /// A twin whose instruments are of the families that a run has met.
    pub fn twin_of(&self, instruments: &[Connected]) -> Result<Self, Diagnostic> {
        let mut named = self.clone();
        for instrument in instruments {
            if let Some(entry) = named.keys.instruments.get_mut(&instrument.role) {
                entry.value.driver = Some(instrument.driver.clone());
            }
        }
        named.twin()
    }

    /// This bench as a file whose instruments are at `addresses`, in order. It holds nothing of the model.
    pub fn served_at(&self, ports: &[Port], addresses: &[Address]) -> Result<String, Diagnostic> {
        let mut served = self.clone();
        served.automate_fixtures()?;
        let mut keys = served.keys;
        keys.simulated = true;
        let from_anywhere = |name: &str| {
            std::path::absolute(self.beside(name))
                .unwrap_or_else(|_| name.into())
                .display()
                .to_string()
        };
        if let Some(logo) = keys.lab.as_mut().and_then(|lab| lab.logo.as_mut()) {
            *logo = from_anywhere(logo);
        }
        for ((Spanned { value: entry, .. }, port), address) in
            keys.instruments.values_mut().zip(ports).zip(addresses)
        {
            entry.move_to(address);
            entry.kind = entry
                .kind
                .or((port.place == Place::PowerMeter).then_some(Class::PowerMeter));
            entry
                .path_loss
                .iter_mut()
                .for_each(|path| path.rename_files(&from_anywhere));
            // The others are known by their identity, whichever dialect they are served in.
            entry.driver = match port.place {
                Place::Relays => entry.driver.take().or(Some(port.dialect.family.into())),
                _ => (!port.dialect.has_standard_identity()).then(|| port.dialect.family.into()),
            };
        }
        let yaml = serde_saphyr::to_string(&keys).map_err(Diagnostic::new)?;
        Ok(format!("{}\nformat: 1\n{yaml}", Self::SERVED_MARK))
    }
}
