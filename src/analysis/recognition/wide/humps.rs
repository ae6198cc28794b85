//! Splits a profile into its lines, and measures each.

use std::ops::Range;

use crate::{
    data::NOISE_BANDWIDTH,
    units::{to_db, to_power},
};

/// The top of a line is this far above the dip towards a higher line. Shoulders and ripple are not.
const PROMINENCE_DB: f32 = 4.0;
/// The sidebands of FM follow each other within this share of the carrier's width.
const SIDEBAND_SHARE: f64 = 0.45;
/// A line's centre is that of what lies within this many dB of its top.
pub const TOP_DB: f32 = 10.0;
/// The 99 % bandwidth of a tone behind a Gaussian filter.
const TONE_OCCUPIED_RBWS: f64 = 2.19;

/// The power of a bell-shaped line, as a share of its height times its occupied width.
const BELL_FILL_SHARE: f64 = 0.49;
/// The same share for a line with a flat top.
const FLAT_FILL_SHARE: f64 = 0.7;
/// The widths of a flat line and of the filter add with this exponent. It was fitted to rectangles
/// of 3 to 30 RBW behind a Gaussian filter.
const FLAT_EXPONENT: f64 = 1.35;

/// The weight of a step in the centre falls to zero within this of `TOP_DB`, on either side.
const CENTRE_TAPER_DB: f64 = 3.0;
/// The 99 % bandwidth begins where this share of the power lies below it.
const OCCUPIED_START_SHARE: f64 = 0.005;
/// The 99 % bandwidth ends where this share of the power lies below it.
const OCCUPIED_END_SHARE: f64 = 0.995;
/// A line is a tone if its summed power is at most this far above that of a tone.
const TONE_MARGIN_DB: f64 = 0.7;

/// One line of a profile, by the profile's steps.
pub struct Hump {
    pub steps: Range<usize>,
    pub top: usize,
}

fn prominence(levels_db: &[f32], top: usize) -> f32 {
    let dip = |side: &mut dyn Iterator<Item = &f32>| {
        side.take_while(|&&db| db <= levels_db[top])
            .copied()
            .fold(levels_db[top], f32::min)
    };
    levels_db[top]
        - dip(&mut levels_db[..top].iter().rev()).max(dip(&mut levels_db[top + 1..].iter()))
}

/// Splits a profile into lines. `levels_db` includes the background. A peak within `width` steps of
/// a higher one is a sideband of that line. So is a peak close to such a sideband.
pub fn split(
    levels_db: &[f32],
    width: f64,
    carrier_width: f64,
    min_prominence_db: f32,
) -> Vec<Hump> {
    let mut tops: Vec<usize> = (0..levels_db.len()).collect();
    tops.sort_by(|&a, &b| levels_db[b].total_cmp(&levels_db[a]));
    // Each peak with the line that it belongs to.
    let mut peaks: Vec<(usize, usize)> = Vec::new();
    for (rank, top) in tops.into_iter().enumerate() {
        if rank > 0 && prominence(levels_db, top) < PROMINENCE_DB.max(min_prominence_db) {
            continue;
        }
        let is_near = |&&(peak, line): &&(usize, usize)| {
            peak.abs_diff(top) as f64
                <= if peak == line {
                    width
                } else {
                    SIDEBAND_SHARE * carrier_width
                }
        };
        peaks.push((
            top,
            peaks.iter().find(is_near).map_or(top, |(_, line)| *line),
        ));
    }
    peaks.sort_unstable();
    let lines: Vec<&[(usize, usize)]> = peaks.chunk_by(|a, b| a.1 == b.1).collect();
    let border = |pair: &[&[(usize, usize)]]| {
        (pair[0][pair[0].len() - 1].0..pair[1][0].0)
            .min_by(|&a, &b| levels_db[a].total_cmp(&levels_db[b]))
    };
    let borders: Vec<usize> = [0]
        .into_iter()
        .chain(lines.windows(2).filter_map(border))
        .chain([levels_db.len()])
        .collect();
    let humps = lines
        .iter()
        .zip(borders.windows(2))
        .map(|(line, ends)| Hump {
            steps: ends[0]..ends[1],
            top: line[0].1,
        });
    humps
        .filter(|hump| hump.steps.contains(&hump.top))
        .collect()
}

/// In steps, between the outermost places at which the profile is `TOP_DB` under its top.
pub fn width_at_top(levels_db: &[f32], top: usize, reach: usize) -> Option<f64> {
    let near = top.saturating_sub(reach)..(top + reach + 1).min(levels_db.len());
    let is_high = |index: &usize| levels_db[*index] >= levels_db[top] - TOP_DB;
    let (first, last) = (near.clone().find(is_high)?, near.rev().find(is_high)?);
    // A Gaussian's distance from its centre goes as the root of the drop in dB.
    let beyond = |inside: usize, outside: usize| {
        let [near, far] = [levels_db.get(inside)?, levels_db.get(outside)?]
            .map(|db| f64::from(levels_db[top] - db).max(0.0).sqrt());
        Some(((f64::from(TOP_DB).sqrt() - near) / (far - near)).clamp(0.0, 1.0))
            .filter(|share| share.is_finite())
    };
    Some((last - first) as f64 + beyond(first, first.checked_sub(1)?)? + beyond(last, last + 1)?)
}

/// What a line's powers add up to. All frequencies are in steps.
pub struct Measured {
    pub center: f64,
    /// In milliwatts, as the analyzer shows a tone.
    pub power: f64,
    pub highest: f64,
    /// The width with 99 % of the power, less the filter's. `None` for a tone.
    pub width: Option<f64>,
}

/// `smear` is how much the detector widens a line.
pub fn measure(powers: &[f64], rbw: f64, smear: f64) -> Measured {
    let total = powers.iter().sum::<f64>();
    let highest = powers.iter().copied().fold(0.0, f64::max);
    // Equal weights across the top keep the path's ripple from pulling the centre.
    let weight = |power: f64| {
        (to_db(power / highest) + f64::from(TOP_DB) + CENTRE_TAPER_DB)
            .clamp(0.0, 2.0 * CENTRE_TAPER_DB)
    };
    let (mut moment, mut weights) = (0.0, 0.0);
    for (step, &power) in (0_u32..).zip(powers) {
        moment += f64::from(step) * weight(power);
        weights += weight(power);
    }
    let sums = powers.iter().scan(0.0, |sum, power| {
        let share = [*sum / total, (*sum + power) / total];
        *sum += power;
        Some(
            (share[1].min(OCCUPIED_END_SHARE) - share[0].max(OCCUPIED_START_SHARE)).max(0.0)
                / (share[1] - share[0]).max(f64::MIN_POSITIVE),
        )
    });
    let occupied: f64 = sums.sum();
    let filter = NOISE_BANDWIDTH * rbw;
    // The sum of a tone is its height times the width of the filter and the detector.
    let is_tone = total <= highest * (filter + 2.0 * smear).max(1.0) * to_power(TONE_MARGIN_DB);
    // The filter's width adds to that of a bell in squares, and to that of a flat top almost
    // linearly.
    let flatness =
        (total / (highest * occupied) - BELL_FILL_SHARE) / (FLAT_FILL_SHARE - BELL_FILL_SHARE);
    let exponent = 2.0 + flatness.clamp(0.0, 1.0) * (FLAT_EXPONENT - 2.0);
    let width = (occupied.powf(exponent) - (TONE_OCCUPIED_RBWS * rbw).powf(exponent))
        .max(rbw.powf(exponent))
        .powf(exponent.recip());
    Measured {
        center: moment / weights,
        power: if is_tone {
            highest.max(total / (filter + 2.0 * smear))
        } else {
            ((total - highest * smear) / filter).max(highest)
        },
        highest,
        width: (!is_tone).then_some(width),
    }
}
