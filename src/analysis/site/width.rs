//! How much of a wide product falls into a receiver's channel.
//!
//! The product's spectrum is the convolution of flat spectra, one for each signal that takes part.

use crate::units::to_db;

/// A flat spectrum narrower than this share of the widest is joined to the widest. That keeps
/// the terms of the sum in `share_below` from cancelling beyond the precision of a float.
const NEGLIGIBLE_WIDTH: f64 = 0.05;
/// Real spectra have skirts, so no overlap is counted as less than this share of the power.
const LEAST_SHARE: f64 = 1e-6;

/// The share of the power that lies within `distance` of the lower edge. The widest part is 1 wide.
fn share_below(widths: &[f64], distance: f64) -> f64 {
    let full_width: f64 = widths.iter().sum();
    if distance > full_width / 2.0 {
        return 1.0 - share_below(widths, (full_width - distance).min(full_width / 2.0));
    }
    // The distribution of a sum of uniform variables, by inclusion and exclusion.
    fn corners(widths: &[f64], distance: f64, power: i32) -> f64 {
        match widths {
            _ if distance <= 0.0 => 0.0,
            [] => distance.powi(power),
            [first, rest @ ..] => {
                corners(rest, distance, power) - corners(rest, distance - first, power)
            }
        }
    }
    let scale: f64 = (1..)
        .zip(widths)
        .map(|(k, width)| f64::from(k) * width)
        .product();
    corners(widths, distance, widths.len() as i32) / scale
}

/// The share of a product's power in a channel whose centre is `offset_hz` from its own.
/// `widths_hz` has the bandwidth of each signal, as often as it takes part.
pub fn share_db(widths_hz: &[f64], offset_hz: f64, channel_hz: f64) -> f64 {
    let full_hz: f64 = widths_hz.iter().sum();
    if offset_hz.abs() + full_hz / 2.0 <= channel_hz / 2.0 || full_hz == 0.0 {
        return 0.0;
    }
    let widest_hz = widths_hz.iter().copied().fold(0.0, f64::max);
    let mut widths: Vec<f64> = widths_hz.iter().map(|hz| hz / widest_hz).collect();
    widths.sort_by(|a, b| b.total_cmp(a));
    let kept = widths
        .partition_point(|&width| width >= NEGLIGIBLE_WIDTH)
        .max(1);
    widths[0] += widths.split_off(kept).iter().sum::<f64>();
    // The spectrum is symmetrical, and its lower edge is where the sum is most accurate.
    let centre_hz = full_hz / 2.0 - offset_hz.abs();
    let below = |hz: f64| share_below(&widths, hz / widest_hz);
    let share = below(centre_hz + channel_hz / 2.0) - below(centre_hz - channel_hz / 2.0);
    to_db(share.clamp(LEAST_SHARE, 1.0))
}
