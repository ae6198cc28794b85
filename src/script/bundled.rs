//! The procedures and the standard library inside the binary.

use crate::formats::Text;

macro_rules! embedded {
    ($folder:literal: $($name:literal),*) => { &[$(($name, include_str!(concat!("../../", $folder, "/", $name, ".rhai")))),*] };
}

const PROCEDURES: &[(&str, &str)] = embedded!("scripts":
    "survey", "sftt", "dftt", "harmonic_zones", "amplitude", "compression",
    "validity", "replacement_test", "attenuator_test", "switch_off_test",
    "en300086", "tia603", "ts36101", "coupling_table", "harmonics",
    "bench_check", "path_loss",
    "aclr", "occupied_bandwidth", "emission_mask", "spurious", "ts36141", "ts38141", "ts38101"
);
const MODULES: &[(&str, &str)] = embedded!("stdlib":
    "amplitude", "attenuation", "channel", "diagram", "interferer", "limits", "paths", "product",
    "transmitter", "validity", "emissions", "base_station", "limits_3gpp"
);
/// Within `std/`, for a bundled procedure that another one calls.
pub const PROCEDURE_FOLDER: &str = "procedures/";

/// The names of the bundled procedures.
pub fn procedures() -> impl Iterator<Item = &'static str> {
    PROCEDURES.iter().map(|(name, _)| *name)
}

pub fn modules() -> impl Iterator<Item = String> {
    MODULES.iter().map(|(name, _)| format!("std/{name}"))
}

pub fn procedure(name: &str) -> Option<Text> {
    PROCEDURES
        .iter()
        .find(|(known, _)| *known == name)
        .map(|(_, content)| Text::new(&format!("{name}.rhai"), content))
}

/// `name` is what follows `std/`.
pub fn module(name: &str) -> Option<Text> {
    let (files, short) = name
        .strip_prefix(PROCEDURE_FOLDER)
        .map_or((MODULES, name), |short| (PROCEDURES, short));
    let (_, content) = files.iter().find(|(known, _)| *known == short)?;
    Some(Text::new(&format!("std/{name}.rhai"), content))
}
