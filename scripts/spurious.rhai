//! Spurious emissions, in ranges that each have their own RBW, with one plot and a list of peaks.
//! The default ranges and limits are those of a category A base station.
import "std/emissions" as emissions;
import "std/transmitter" as tx;

let f_t = transmitter().frequency;
let edges = param("edges", [30.MHz, 1.GHz, max(3.5 * f_t, 2.GHz)], "The ends of the ranges, in ascending order");
let bandwidths = param("bandwidths", [100.kHz, 1.MHz], "RBW of each range", #{ min: 10.Hz });
let limits = param("limits", [-13.dBm], "One limit for all the ranges, or one for each");
if edges.len != bandwidths.len + 1 || limits.len !in [1, bandwidths.len] {
    throw `${edges.len} edges make ${edges.len - 1} ranges, and each needs a bandwidth and a limit`;
}
if bandwidths.some(|rbw, k| edges[k] >= edges[k + 1]) {
    throw `the edges have to be in ascending order, and they are ${edges}`;
}
// The spurious domain begins 2.5 bandwidths from the carrier. The carrier's skirt in the RBW may reach further.
let rbw_at_carrier = bandwidths[max(edges.extract(0, bandwidths.len).filter(|edge| edge <= f_t).len - 1, 0)];
let clear = max(2.5 * (transmitter().bandwidth ?? 0.Hz), 5 * rbw_at_carrier);
let excluded = param("excluded", clear, "How far to each side of the carrier nothing is measured", #{ min: 0.Hz });
let ranges = bandwidths.map(|rbw, k| #{ start: edges[k], stop: edges[k + 1], bandwidth: rbw, max: limits.get(k) ?? limits[0] });

tx::start();
let sa = analyzer("analyzer");
tx::expect_power(sa.band_power(f_t, max(excluded, 1.3 * (transmitter().bandwidth ?? 1.kHz))).level);
let found = sa.spurious(ranges, #{ without: [[f_t - excluded, f_t + excluded]] });
emissions::draw("Spurious emissions", found.segments);
emissions::list(found.peaks);
emissions::judge("spurious", found.segments, |index| #{ status: "user" });
note(`Not measured: ${excluded} to each side of the carrier. A narrower RBW, or emission_mask, covers that.`);
