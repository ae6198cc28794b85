//! The simulated counterpart of a bench file: the same roles, limits and losses.

use super::{BenchFile, Step, actions::STANDARD, file::is_drive};
use crate::{
    diagnostic::Diagnostic,
    formats::{
        Text,
        yaml::{self, Spanned},
    },
    instruments::Class,
    link::Address,
    sim::{self, Model, Place, Port, Wiring},
};

impl BenchFile {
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
        let ports = self.entries().map(|(role, entry)| {
            let class = self.family_of(role).map(|family| family.class());
            let place = match class {
                _ if role == "carrier" => Place::Carrier,
                _ if is_drive(role) => Place::Spur,
                _ if entry.is_generator() => Place::Interferer,
                Some(Class::Device) => Place::Relays,
                _ => Place::Analyzer,
            };
            Port {
                role: role.to_owned(),
                place,
                dialect: sim::dialect_for(place, entry.driver.as_deref()),
                path_loss: entry.loss(),
            }
        });
        let transmitter = self.transmitter().ok();
        Wiring {
            frequency_hz: transmitter.map_or(2e9, |transmitter| transmitter.frequency.0),
            power_dbm: transmitter.map_or(17.0, |transmitter| transmitter.power.0),
            drive_dbm: self
                .entry("carrier")
                .ok()
                .and_then(|carrier| carrier.level)
                .map(|level| level.0),
            switched: matches!(self.step("transmitter_on"), Ok((Step::Send { .. }, _))),
            ports: ports.collect(),
        }
    }

    /// This bench with every instrument simulated, and every action done by a relay box of its own.
    pub fn twin(&self) -> Result<Self, Diagnostic> {
        const RELAYS: &str = "relays of the twin";
        let parse = |text: &str| Text::new("the twin", text);
        let mut twin = Self {
            is_twin: true,
            ..self.clone()
        };
        let relays: Spanned<super::Entry> = yaml::parse(&parse("{address: SIM, driver: scpi}"))?;
        for (Spanned { value: entry, .. }, port) in
            twin.keys.instruments.values_mut().zip(self.wiring().ports)
        {
            (entry.address, entry.adapter, entry.serial) =
                (relays.value.address.clone(), None, None);
            entry.driver = Some(port.dialect.family.to_owned());
            entry.setup.clear();
        }
        twin.keys.instruments.insert(RELAYS.into(), relays);
        twin.families = crate::instruments::Families::with(&[])?;
        for name in STANDARD
            .iter()
            .map(|(name, _)| *name)
            .chain(self.keys.actions.keys().map(String::as_str))
        {
            let (step, settle) = self.step(name)?;
            let command = match (name, step) {
                (_, Step::Drive { .. }) => continue,
                (_, Step::Send { role, .. }) if self.entry(&role)?.is_generator() => continue,
                ("transmitter_on", _) => "TX 1",
                ("transmitter_off", _) => "TX 0",
                ("pad_in", _) => "PAD 1",
                ("pad_out", _) => "PAD 0",
                ("reference_in", _) => "REF 1",
                ("reference_out", _) => "REF 0",
                _ => "*CLS",
            };
            let action = yaml::parse(&parse(&format!(
                "{{instrument: {RELAYS}, send: '{command}', settle: {settle}}}"
            )))?;
            twin.keys.actions.insert(name.to_owned(), action);
        }
        Ok(twin)
    }

    /// This bench as a file whose instruments are at `addresses`, in order. It holds nothing of the model.
    pub fn served_at(&self, addresses: &[Address]) -> Result<String, String> {
        let mut keys = self.keys.clone();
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
        for ((Spanned { value: entry, .. }, port), address) in keys
            .instruments
            .values_mut()
            .zip(self.wiring().ports)
            .zip(addresses)
        {
            (entry.address, entry.adapter, entry.serial) = (address.clone(), None, None);
            entry
                .path_loss
                .iter_mut()
                .for_each(|path| path.rename_files(&from_anywhere));
            // The others are known by their identity, whichever dialect they are served in.
            entry.driver = entry.driver.take().filter(|_| port.place == Place::Relays);
        }
        let yaml = serde_saphyr::to_string(&keys).map_err(|error| error.to_string())?;
        Ok(format!("{}\nformat: 1\n{yaml}", Self::SERVED_MARK))
    }
}
