//! Spectrum emission mask, on both sides of the carrier. Each segment has its own measurement bandwidth.
//! The lists have one entry for each segment. By default it is the core mask of a wide-area base station of 5 MHz.
import "std/emissions" as emissions;
import "std/transmitter" as tx;

let starts = param("starts", [2.55.MHz, 7.55.MHz], "Offsets of the filter's centre from the carrier");
let stops = param("stops", [7.55.MHz, 12.55.MHz], "Where each segment ends");
let bandwidths = param("bandwidths", [100.kHz, 100.kHz], "Measurement bandwidths", #{ min: 10.Hz });
let limits = param("limits", [-7.dBm, -14.dBm], "Limits at the starts");
let end_limits = param("end_limits", [], "Limits at the stops; by default the next segment's, or its own for the last", #{ unit: "dBm" });
if [stops, bandwidths, limits].some(|list| list.len != starts.len) || end_limits.len !in [0, starts.len] {
    throw `starts has ${starts.len} entries, and each other list needs as many`;
}
let segments = [];
for k in 0..starts.len {
    let last = end_limits.get(k) ?? limits.get(k + 1) ?? limits[k];
    segments.push(#{ start: starts[k], stop: stops[k], bandwidth: bandwidths[k], max: [limits[k], last] });
}

tx::start();
let f_t = transmitter().frequency;
let sa = analyzer("analyzer");
tx::expect_power(sa.band_power(f_t, 2 * starts.min()).level);
let found = sa.emission_mask(emissions::mirrored(segments, f_t, f_t), #{});
emissions::draw("Emission mask", found.segments);
emissions::judge("mask", found.segments, |index| #{ status: "user" });
