//! The simulated counterpart of a bench file: the same roles, limits and losses.

use super::{BenchFile, Step, file::is_drive};
use crate::{
    formats::yaml::Spanned,
    instruments::Class,
    link::Address,
    sim::{self, Model, Place, Port, Wiring},
};

impl BenchFile {
    /// The first line of a file from [`Self::served_at`], by which it is known to be safe to replace.
    pub const SERVED_MARK: &str = "# Written by `rimlab sim`, for as long as it runs.";

    pub fn model(&self) -> Model {
        self.keys.simulator.as_ref().map(|model| model.value.clone()).unwrap_or_default()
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
            drive_dbm: self.entry("carrier").ok().and_then(|carrier| carrier.level).map(|level| level.0),
            switched: matches!(self.step("transmitter_on"), Ok((Step::Send { .. }, _))),
            ports: ports.collect(),
        }
    }

    /// This bench as a file whose instruments are at `addresses`, in order. It holds nothing of the model.
    pub fn served_at(&self, addresses: &[Address]) -> Result<String, String> {
        let mut keys = self.keys.clone();
        keys.simulated = true;
        if let Some(logo) = keys.lab.as_mut().and_then(|lab| lab.logo.as_mut()) {
            *logo = std::path::absolute(self.beside(logo)).map_err(|error| error.to_string())?.display().to_string();
        }
        for ((Spanned { value: entry, .. }, port), address) in
            keys.instruments.values_mut().zip(self.wiring().ports).zip(addresses)
        {
            (entry.address, entry.adapter, entry.serial) = (address.clone(), None, None);
            // The others are known by their identity, whichever dialect they are served in.
            entry.driver = entry.driver.take().filter(|_| port.place == Place::Relays);
        }
        let yaml = serde_saphyr::to_string(&keys).map_err(|error| error.to_string())?;
        Ok(format!("{}\nformat: 1\n{yaml}", Self::SERVED_MARK))
    }
}
