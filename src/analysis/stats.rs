//! Robust summaries. Those that take a mutable slice reorder it.

use statrs::distribution::{ContinuousCDF, Normal};

/// The standard deviation of normal noise, divided by its median absolute deviation.
pub const SIGMA_PER_MAD: f64 = 1.48;
/// The standard error of a median, divided by that of a mean, for normal noise.
pub const MEDIAN_ERROR_RATIO: f32 = 1.25;
/// The quantile of normal noise that is one standard deviation below the median.
pub const MINUS_SIGMA_QUANTILE: f64 = 0.1587;
/// The quantile of normal noise that is one standard deviation above the median.
pub const PLUS_SIGMA_QUANTILE: f64 = 0.8413;

/// The quantiles at `shares`, which must be ascending.
pub fn quantiles<const N: usize>(values: &mut [f32], shares: [f64; N]) -> Option<[f32; N]> {
    let last = values.len().checked_sub(1)?;
    // After this flip, the bits sort as integers in the order of the values, which is faster. A
    // second flip restores the values.
    let flip =
        |value: f32| f32::from_bits(value.to_bits() ^ ((value.to_bits() as i32 >> 31) as u32 >> 1));
    values.iter_mut().for_each(|value| *value = flip(*value));
    let mut from = 0;
    let found = shares.map(|share| {
        let index = (last as f64 * share + 0.5) as usize;
        let value = *values[from..]
            .select_nth_unstable_by_key(index - from, |value| value.to_bits() as i32)
            .1;
        from = index;
        flip(value)
    });
    values.iter_mut().for_each(|value| *value = flip(*value));
    Some(found)
}

pub fn quantile(values: &mut [f32], share: f64) -> Option<f32> {
    quantiles(values, [share]).map(|[value]| value)
}

pub fn median(values: &mut [f32]) -> Option<f32> {
    quantile(values, 0.5)
}

pub fn median_of(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    // Most callers pass a filtered iterator, whose length is unknown.
    let mut all = Vec::with_capacity(256);
    values.into_iter().for_each(|value| all.push(value));
    median(&mut all)
}

pub fn mean(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0_usize), |(sum, count), value| {
            (sum + f64::from(value), count + 1)
        });
    (count > 0).then(|| (sum / count as f64) as f32)
}

/// The mean, with values further than `reach` from the median pulled in to that distance.
pub fn winsorized_mean(values: &mut [f32], reach: f32) -> Option<f32> {
    let middle = median(values)?;
    mean(
        values
            .iter()
            .map(|value| value.max(middle - reach).min(middle + reach)),
    )
}

/// The usual step of an ascending axis, not counting repeats.
pub fn median_step(axis: &[f64]) -> Option<f64> {
    let mut steps: Vec<f64> = axis
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&step| step > 0.0)
        .collect();
    let middle = steps.len().checked_sub(1)? / 2;
    Some(*steps.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The number of standard deviations that a normal variable exceeds with this probability.
pub fn sigmas(probability: f64) -> f32 {
    -Normal::standard().inverse_cdf(probability.clamp(1e-300, 0.5)) as f32
}
