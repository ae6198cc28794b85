//! Every figure by which the monitor and the standard modules judge the bench.
//!
//! docs/monitor.md has this table, and a test keeps the two alike.

/// How far the carrier's level may move within a stretch, in dB.
pub const CARRIER_LEVEL_DB: f64 = 1.0;
/// How far an amplifier's output may differ when an earlier drive level is set again, in dB.
pub const REPEATED_DRIVE_DB: f64 = 0.5;
/// How far an interferer may compress the carrier, in dB. Beyond this the transmitter has locked
/// to the interferer, or protects itself.
pub const COMPRESSION_DB: f64 = 6.0;
/// How far the carrier may fall from one row of a diagram to the next, in dB.
pub const ROW_TO_ROW_DB: f64 = 3.0;
/// How far the carrier may move between two of the monitor's looks, in ppm.
pub const CARRIER_JUMP_PPM: f64 = 10.0;
/// How far the carrier may be from its nominal frequency, in ppm.
pub const CARRIER_OFFSET_PPM: f64 = 50.0;
/// How far the carrier may be from the transmitter's power, in dB.
pub const RATED_POWER_DB: f64 = 1.5;
/// A carrier this far above the transmitter's power shows that the path loss is wrong, in dB.
pub const EXCESS_POWER_DB: f64 = 6.0;
/// A carrier this far under the transmitter's power is only its oscillator's leakage, in dB.
/// A notch filter takes off less.
pub const ABSENT_CARRIER_DB: f64 = 70.0;
/// How far an interferer's level at the analyzer may fall, in dB.
pub const INTERFERER_LEVEL_DB: f64 = 3.0;
/// How far a tone must drop when its generator is switched off, in dB. Noise does not.
pub const INTERFERER_CONTRAST_DB: f64 = 15.0;
/// An interferer that reads this far under its set level comes by leakage, not by cable, in dB.
pub const ABSENT_INTERFERER_DB: f64 = 60.0;
/// How far a generator's frequency reference may be from the analyzer's, in ppm.
pub const REFERENCE_PPM: f64 = 25.0;
/// The most measuring time between two of the monitor's looks, in seconds.
pub const LOOK_INTERVAL_S: f64 = 5.0;

/// Those that a script can ask for by name. All are in dB.
pub const BY_NAME: [(&str, f64); 3] = [
    ("carrier_level", CARRIER_LEVEL_DB),
    ("rated_power", RATED_POWER_DB),
    ("excess_power", EXCESS_POWER_DB),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_these_figures_in_this_order() {
        let page = include_str!("../../docs/monitor.md");
        let table = page
            .split("## Tolerances")
            .nth(1)
            .unwrap()
            .split("\n## ")
            .next()
            .unwrap();
        let figures = table.lines().filter_map(|row| {
            row.split('|')
                .nth(2)?
                .split_whitespace()
                .next()?
                .parse()
                .ok()
        });
        let here = [
            CARRIER_LEVEL_DB,
            REPEATED_DRIVE_DB,
            COMPRESSION_DB,
            ROW_TO_ROW_DB,
            CARRIER_JUMP_PPM,
            CARRIER_OFFSET_PPM,
            RATED_POWER_DB,
            EXCESS_POWER_DB,
            ABSENT_CARRIER_DB,
            INTERFERER_LEVEL_DB,
            INTERFERER_CONTRAST_DB,
            ABSENT_INTERFERER_DB,
            REFERENCE_PPM,
            LOOK_INTERVAL_S,
        ];
        assert_eq!(figures.collect::<Vec<f64>>(), here);
    }
}
