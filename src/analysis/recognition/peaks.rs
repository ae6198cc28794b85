//! Finds the lines in a table that holds only the peaks of each trace.
//!
//! The search is a Hough transform in which each peak has one vote. A line is accepted if chance
//! would not put that many peaks on it.

use std::collections::BinaryHeap;

use statrs::function::gamma::gamma_lr;

use super::{
    AnalysisError, Options, Scene, emissions,
    ridge::{MIN_CUTS, Ridge},
    stats::{median_of, quantile},
    surface::Surface,
};
use crate::data::{Diagram, Peak, ends};

/// A line's offset is a trimmed mean. One of this many peaks is dropped at each end.
const PEAKS_PER_TRIMMED_PEAK: usize = 10;
/// The scatter of a line is the distance within which this share of its peaks lies.
const SCATTER_QUANTILE: f64 = 0.9;
/// The frequencies lie on a grid if each step is within this of a whole number of bins.
const GRID_TOLERANCE_BINS: f64 = 0.05;
/// A grid with fewer bins comes from round numbers, not from an analyzer.
const MIN_GRID_BINS: f64 = 150.0;
/// Points within this distance are neighbours in the trace.
const ADJACENT_BINS: f64 = 1.1;
/// The false-alarm rate counts this many trials for each peak and slope.
const TRIALS_PER_PEAK: f64 = 3.0;

/// The first search uses a window of the span divided by this, about one point of an analyzer.
const COARSE_WINDOWS_PER_SPAN: f64 = 400.0;
/// That window is at most the range of f1 divided by this, so that slopes can be told apart.
const MIN_WINDOWS_PER_SWEEP: f64 = 20.0;
/// The lower limit of the window in both searches.
const MIN_WINDOW_BINS: f64 = 2.1;
/// The second search uses a window of this many times the scatter of the lines.
const FINE_WINDOW_SCATTERS: f64 = 5.0;
/// The second window is at most this many times narrower than the first.
const MAX_NARROWING_FACTOR: f64 = 50.0;
/// The second search is made only if its window is this many times narrower.
const MIN_NARROWING_FACTOR: f64 = 2.0;
/// The uncertainty of a line's offset that remains with any number of peaks.
const MIN_OFFSET_ERROR_WIDTHS: f64 = 0.12;

/// The peaks of one line, at most one in each row, by ascending f1.
struct PeakLine {
    z1: i32,
    peaks: Vec<Peak>,
}

impl PeakLine {
    fn offsets(&self) -> Vec<f64> {
        self.peaks
            .iter()
            .map(|peak| offset(peak, self.z1))
            .collect()
    }

    fn offset(&self) -> f64 {
        let mut offsets = self.offsets();
        offsets.sort_by(f64::total_cmp);
        let middle = &offsets[offsets.len() / PEAKS_PER_TRIMMED_PEAK
            ..offsets.len() - offsets.len() / PEAKS_PER_TRIMMED_PEAK];
        middle.iter().sum::<f64>() / middle.len() as f64
    }

    /// The distance from the line within which most of its peaks lie.
    fn scatter(&self) -> f32 {
        let centre = self.offset();
        let mut misses: Vec<f32> = self
            .offsets()
            .iter()
            .map(|offset| (offset - centre).abs() as f32)
            .collect();
        quantile(&mut misses, SCATTER_QUANTILE).unwrap_or(0.0)
    }
}

/// A range of offsets at one slope that may hold a line. The heap orders them by `count` first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OffsetWindow {
    /// The peaks that it had at its last count. Other lines may have taken some since.
    count: usize,
    slope: usize,
    /// With `length`, its place among the peaks sorted by offset.
    start: usize,
    length: usize,
}

fn offset(peak: &Peak, z1: i32) -> f64 {
    peak.fr_hz - f64::from(z1) * peak.f1_hz
}

/// The step of the analyzer's points, if the frequencies show it, or else zero.
fn bin(peaks: &[Peak], span: f64) -> f64 {
    let mut frequencies: Vec<f64> = peaks.iter().map(|peak| peak.fr_hz).collect();
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup();
    let steps = || frequencies.windows(2).map(|pair| pair[1] - pair[0]);
    let least = steps().fold(f64::INFINITY, f64::min);
    let is_lattice =
        steps().all(|step| (step / least - (step / least).round()).abs() < GRID_TOLERANCE_BINS);
    if is_lattice && least < span / MIN_GRID_BINS {
        least
    } else {
        0.0
    }
}

/// A table cut at a threshold has several neighbouring points for each peak.
fn summits(peaks: &[Peak], bin: f64) -> Vec<Peak> {
    let touch = |a: &Peak, b: &Peak| a.f1_hz == b.f1_hz && b.fr_hz - a.fr_hz <= ADJACENT_BINS * bin;
    let of_run = |run: &[Peak]| {
        let level = |index: usize| run.get(index).map_or(f32::NEG_INFINITY, |peak| peak.dbm);
        let is_summit = |&index: &usize| {
            level(index) > level(index.wrapping_sub(1)) && level(index) >= level(index + 1)
        };
        (0..run.len())
            .filter(is_summit)
            .map(|index| run[index])
            .collect::<Vec<_>>()
    };
    peaks.chunk_by(touch).flat_map(of_run).collect()
}

/// Takes the line with the most peaks, and repeats with the other peaks. Also returns the number of
/// peaks that are on no line.
fn find(
    peaks: &[Peak],
    f1: &[f64],
    span: f64,
    width: f64,
    options: &Options,
) -> (Vec<PeakLine>, usize) {
    let order = options.max_order as i32;
    let by_offset = |z1: i32| {
        let mut sorted: Vec<(f64, usize)> =
            peaks.iter().map(|peak| offset(peak, z1)).zip(0..).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        sorted
    };
    let slopes: Vec<(i32, Vec<(f64, usize)>)> =
        (-order..=order).map(|z1| (z1, by_offset(z1))).collect();
    let mut windows = BinaryHeap::new();
    for (slope, (_, sorted)) in slopes.iter().enumerate() {
        let count = |start: usize| {
            sorted[start..].partition_point(|(offset, _)| *offset <= sorted[start].0 + width)
        };
        let counts: Vec<usize> = (0..sorted.len()).map(count).collect();
        // A window is a candidate unless the one before it holds all its peaks, or the next holds
        // more.
        let is_fullest = |&start: &usize| {
            counts[start] >= MIN_CUTS
                && start
                    .checked_sub(1)
                    .is_none_or(|before| counts[before] <= counts[start])
                && counts
                    .get(start + 1)
                    .is_none_or(|&next| next <= counts[start])
        };
        windows.extend(
            (0..sorted.len())
                .filter(is_fullest)
                .map(|start| OffsetWindow {
                    count: counts[start],
                    slope,
                    start,
                    length: counts[start],
                }),
        );
    }

    let mut is_free = vec![true; peaks.len()];
    let mut left = peaks.len();
    let mut lines = Vec::new();
    while let Some(window) = windows.pop() {
        let (z1, sorted) = &slopes[window.slope];
        let mut members: Vec<usize> = sorted[window.start..window.start + window.length]
            .iter()
            .map(|(_, index)| *index)
            .filter(|&index| is_free[index])
            .collect();
        members.sort_unstable();
        let rows = members.chunk_by(|&a, &b| peaks[a].f1_hz == peaks[b].f1_hz);
        let highest = |row: &[usize]| {
            row.iter()
                .map(|&index| peaks[index])
                .max_by(|a, b| a.dbm.total_cmp(&b.dbm))
        };
        let line = PeakLine {
            z1: *z1,
            peaks: rows.filter_map(highest).collect(),
        };
        let count = line.peaks.len();
        if count < window.count {
            windows.extend((count >= MIN_CUTS).then_some(OffsetWindow { count, ..window }));
            continue;
        }
        let [first, last] =
            [0, count - 1].map(|index| f1.partition_point(|&hz| hz < line.peaks[index].f1_hz));
        let expected = (last - first) as f64 * left as f64 / f1.len() as f64 * width / span;
        let trials = TRIALS_PER_PEAK * (slopes.len() * left) as f64;
        if trials * gamma_lr((count - 1) as f64, expected.clamp(1e-12, 1e12)) > options.false_alarm
        {
            continue;
        }
        let centre = line.offset();
        let near = sorted[sorted.partition_point(|(offset, _)| *offset < centre - width)..].iter();
        for (_, index) in near.take_while(|(offset, _)| *offset <= centre + width) {
            left -= usize::from(std::mem::replace(&mut is_free[*index], false));
        }
        lines.push(line);
    }
    (lines, left)
}

pub fn scene<'a>(diagram: &'a Diagram, options: &Options) -> Result<Scene<'a>, AnalysisError> {
    let f1 = diagram.f1();
    let all = diagram.peaks();
    let [span, height] = [diagram.columns(), f1].map(|axis| ends(axis)[1] - ends(axis)[0]);
    if f1.len() < MIN_CUTS || diagram.conditions.two_tone || !(span > 0.0 && height > 0.0) {
        return Err(AnalysisError::TooSmall {
            rows: f1.len(),
            columns: diagram.columns().len(),
        });
    }
    let bin = bin(&all, span);
    let peaks = summits(&all, bin);
    // The first search uses a coarse window. The scatter of its lines sets the window of the
    // second.
    let coarse = (span / COARSE_WINDOWS_PER_SPAN)
        .min(height / MIN_WINDOWS_PER_SWEEP)
        .max(MIN_WINDOW_BINS * bin);
    let (mut lines, mut strays) = find(&peaks, f1, span, coarse, options);
    let scatter = median_of(lines.iter().map(PeakLine::scatter)).map_or(coarse, f64::from);
    let width = (FINE_WINDOW_SCATTERS * scatter)
        .max(MIN_WINDOW_BINS * bin)
        .max(coarse / MAX_NARROWING_FACTOR)
        .min(coarse);
    if width < coarse / MIN_NARROWING_FACTOR {
        (lines, strays) = find(&peaks, f1, span, width, options);
    }

    let surface = Surface::of_peaks(diagram, width);
    let weakest = peaks
        .iter()
        .map(|peak| peak.dbm)
        .fold(f32::INFINITY, f32::min);
    let ridge = |line: &PeakLine| {
        let sigma = (f64::from(line.scatter()) / (line.peaks.len() as f64).sqrt())
            .hypot(MIN_OFFSET_ERROR_WIDTHS * width);
        Ridge::of_peaks(
            &surface,
            line.z1,
            (line.offset(), sigma),
            &line.peaks,
            weakest,
        )
    };
    let mut ridges: Vec<Ridge> = lines.iter().map(ridge).collect();
    let solver = emissions::identify(&surface, &ridges, options);
    for (line, ridge) in lines.iter().zip(std::mem::take(&mut ridges)) {
        if ridge.stands_alone() || solver.explain(&surface, &ridge).is_some() {
            ridges.push(ridge);
        } else {
            strays += line.peaks.len();
        }
    }
    Ok(Scene {
        surface,
        ridges,
        solver,
        anomalies: Vec::new(),
        spots: Vec::new(),
        stray_peaks: Some(strays),
    })
}
