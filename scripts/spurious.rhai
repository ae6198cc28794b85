//! Spurious emissions.
//! They are measured in ranges that each have their own RBW, with one plot and a list of peaks.
//! The default ranges and limits are those of a category A base station.
import "std/emissions" as emissions;
import "std/transmitter" as tx;

// The spurious domain begins this many bandwidths from the carrier.
const DOMAIN_BANDWIDTHS = 2.5;
// The carrier's skirt in the RBW filter reaches this many RBWs, which may be further.
const SKIRT_RBWS = 5;
// The carrier's power is read in at least this many of its bandwidths.
const CARRIER_BANDWIDTHS = 1.3;

let f_t = transmitter().frequency;
let edges = param("edges", [30.MHz, 1.GHz, max(3.5 * f_t, 2.GHz)],
    "The ends of the ranges, in ascending order");
let bandwidths = param("bandwidths", [100.kHz, 1.MHz], "RBW of each range", #{ min: 10.Hz });
let limits = param("limits", [-13.dBm], "One limit for all the ranges, or one for each");
if edges.len != bandwidths.len + 1 || limits.len !in [1, bandwidths.len] {
    throw `${edges.len} edges make ${edges.len - 1} ranges, and each needs a bandwidth and a limit`;
}
if bandwidths.some(|rbw, k| edges[k] >= edges[k + 1]) {
    throw `the edges have to be in ascending order, and they are ${edges}`;
}
let starts_below_carrier = edges.extract(0, bandwidths.len).filter(|edge| edge <= f_t);
let rbw_at_carrier = bandwidths[max(starts_below_carrier.len - 1, 0)];
let domain_start = DOMAIN_BANDWIDTHS * (transmitter().bandwidth ?? 0.Hz);
let excluded = param("excluded", max(domain_start, SKIRT_RBWS * rbw_at_carrier),
    "How far to each side of the carrier nothing is measured", #{ min: 0.Hz });
let ranges = bandwidths.map(|rbw, k| #{
    start: edges[k], stop: edges[k + 1], bandwidth: rbw, max: limits.get(k) ?? limits[0],
});

tx::start();
let sa = analyzer("analyzer");
let carrier_width = max(excluded, CARRIER_BANDWIDTHS * (transmitter().bandwidth ?? 1.kHz));
tx::expect_power(sa.band_power(f_t, carrier_width).level);
let found = sa.spurious(ranges, #{ without: [[f_t - excluded, f_t + excluded]] });
emissions::draw("Spurious emissions", found.segments);
emissions::list(found.peaks);
emissions::judge("spurious", found.segments, |index| #{ status: "user" });
note(`Not measured: ${excluded} to each side of the carrier. `
    + "A narrower RBW, or emission_mask, covers that.");
