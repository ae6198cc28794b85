//! Reads a site file, with the tables, Touchstone files and models that it names.

mod entry;
mod radio;
mod schema;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    rc::Rc,
};

pub use entry::read_table;
use indexmap::IndexSet;

use self::{
    entry::{Entry, Listed, Origin},
    radio::Files,
    schema::{Coupling, Radios, SiteFile},
};
use super::{
    Text, touchstone,
    yaml::{self, Spanned},
};
use crate::{
    analysis::site::{Couplings, MAX_ORDER, Site},
    data::PathLoss,
    diagnostic::Diagnostic,
};

const USUAL_MAX_ORDER: u32 = 5;
/// Of the transmitters, and of the receivers.
const MAX_RADIOS: usize = 1000;

pub struct Loaded {
    pub site: Site,
    pub warnings: Vec<String>,
    /// Those that the site file names.
    pub files: Vec<PathBuf>,
}

struct Reader {
    /// The start of the site file.
    top: Origin,
    files: Files,
    warnings: Vec<String>,
}

impl Reader {
    fn origin_of<T>(&self, value: &Spanned<T>) -> Origin {
        let place = yaml::place(&self.top.text, value);
        Origin {
            line: place.line,
            column: place.column,
            ..self.top.clone()
        }
    }

    fn listed(&self, entry: Spanned<Entry>) -> Listed {
        Listed {
            origin: self.origin_of(&entry),
            entry: entry.value,
        }
    }

    fn radios(&mut self, radios: Radios, key: &str) -> Result<Vec<Listed>, Diagnostic> {
        let listed: Vec<Listed> = match radios {
            Radios::Written(entries) => entries
                .into_iter()
                .map(|entry| self.listed(entry))
                .collect(),
            Radios::InTable(file) => {
                let text = Rc::new(self.files.text(&file.table, &self.top, key)?);
                entry::read_table(&text, file.sheet.as_deref(), &mut self.warnings)?
            }
        };
        if !(1..=MAX_RADIOS).contains(&listed.len()) {
            let problem = format!(
                "there are {} {key}, and a site has from 1 to {MAX_RADIOS}",
                listed.len()
            );
            return Err(self.top.error(key, problem));
        }
        Ok(listed)
    }

    fn stated_couplings(
        &mut self,
        entries: &[Spanned<Coupling>],
        names: &IndexSet<String>,
    ) -> Result<HashMap<String, HashMap<String, PathLoss>>, Diagnostic> {
        let mut stated: HashMap<String, HashMap<String, PathLoss>> = HashMap::new();
        for entry in entries {
            let origin = self.origin_of(entry);
            let Coupling {
                between: [first, second],
                loss,
            } = &entry.value;
            if let Some(unknown) = [first, second]
                .into_iter()
                .find(|name| !names.contains(*name))
            {
                let error = origin.error("between", format!("there is no radio `{unknown}`"));
                return Err(error.suggest(unknown, "radios", names));
            }
            if first == second {
                return Err(origin.error("between", "a coupling is between two different radios"));
            }
            let loss = self.files.loss(Some(loss), &origin, "loss")?;
            for (from, to) in [(first, second), (second, first)] {
                if stated
                    .entry(from.clone())
                    .or_default()
                    .insert(to.clone(), loss.clone())
                    .is_some()
                {
                    return Err(origin.error(
                        "between",
                        format!("{first} and {second} have a coupling already"),
                    ));
                }
            }
        }
        Ok(stated)
    }

    /// The losses between the ports that the radios use.
    fn mast(
        &mut self,
        name: Option<&str>,
        radios: &[&Listed],
    ) -> Result<HashMap<[usize; 2], PathLoss>, Diagnostic> {
        let text = name
            .map(|name| self.files.text(name, &self.top, "mast"))
            .transpose()?;
        let network = text.as_ref().map(touchstone::read).transpose()?;
        let mut ports = IndexSet::new();
        for Listed { entry, origin } in radios {
            match (entry.port, &network) {
                (None, _) => {}
                (Some(_), None) => {
                    return Err(origin.error(
                        "port",
                        "a `port` needs the site's `mast`, which is a Touchstone file",
                    ));
                }
                (Some(port), Some(network)) if !(1..=network.ports).contains(&port) => {
                    return Err(origin.error(
                        "port",
                        format!("{} has the ports 1 to {}", network.file, network.ports),
                    ));
                }
                (Some(port), Some(_)) => drop(ports.insert(port)),
            }
        }
        let Some(network) = network else {
            return Ok(HashMap::new());
        };
        if ports.is_empty() {
            return Err(self.top.error("mast", "no radio has a `port` of this mast"));
        }
        let mut losses = HashMap::new();
        for &from in &ports {
            for &to in ports.iter().filter(|&&to| to != from) {
                let loss = network
                    .loss(Some([from, to]))
                    .map_err(|error| self.top.error("mast", error))?;
                losses.insert([from, to], loss);
            }
        }
        Ok(losses)
    }
}

fn unique_names(radios: &[&Listed]) -> Result<IndexSet<String>, Diagnostic> {
    let mut names = IndexSet::new();
    for listed in radios {
        let name = listed.required("name", &listed.entry.name)?;
        if !names.insert(name.clone()) {
            return Err(listed
                .origin
                .error("name", format!("there is a radio `{name}` already")));
        }
    }
    Ok(names)
}

pub fn read(path: &Path) -> Result<Loaded, Diagnostic> {
    parse(Text::read(path)?)
}

/// The text's name is its path.
pub fn parse(text: Text) -> Result<Loaded, Diagnostic> {
    let file: SiteFile = yaml::parse(&text)?;
    let name = file.name.unwrap_or_else(|| text.name.clone());
    let top = Origin {
        text: Rc::new(text),
        line: 1,
        column: 1,
        is_row: false,
    };
    let max_order = file.max_order.unwrap_or(USUAL_MAX_ORDER);
    if !(2..=MAX_ORDER).contains(&max_order) {
        return Err(top.error(
            "max_order",
            format!("`max_order` has to be from 2 to {MAX_ORDER}"),
        ));
    }
    let mut reader = Reader {
        top,
        files: Files::default(),
        warnings: Vec::new(),
    };
    let transmitters = reader.radios(file.transmitters, "transmitters")?;
    let receivers = reader.radios(file.receivers, "receivers")?;
    let new_transmitter = file.new_transmitter.map(|entry| reader.listed(entry));
    let radios: Vec<&Listed> = transmitters
        .iter()
        .chain(&receivers)
        .chain(&new_transmitter)
        .collect();
    let names = unique_names(&radios)?;
    let default = file.default_coupling.map(|path| {
        reader
            .files
            .loss(Some(&path), &reader.top, "default_coupling")
    });
    let couplings = Couplings {
        default: default.transpose()?,
        stated: reader.stated_couplings(&file.couplings, &names)?,
        mast: reader.mast(file.mast.as_deref(), &radios)?,
    };
    let Reader {
        mut files,
        mut warnings,
        ..
    } = reader;
    let site = Site {
        name,
        max_order,
        transmitters: transmitters
            .iter()
            .map(|listed| files.transmitter(listed))
            .collect::<Result<_, _>>()?,
        receivers: receivers
            .iter()
            .map(|listed| files.receiver(listed))
            .collect::<Result<_, _>>()?,
        new_transmitter: new_transmitter
            .map(|listed| files.new_transmitter(&listed))
            .transpose()?,
        couplings,
    };
    warnings.extend(site.warnings());
    Ok(Loaded {
        site,
        warnings,
        files: files.read.into_iter().collect(),
    })
}
