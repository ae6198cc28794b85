//! Spectrum emission mask.
//! It is measured on both sides of the carrier. Each segment has its own measurement bandwidth.
//! The lists have one entry for each segment. By default it is the core mask of a wide-area base
//! station.
import "std/emissions" as emissions;
import "std/transmitter" as tx;

let edge = max(emissions::channel_for(transmitter().bandwidth ?? 4.5.MHz), 5.MHz) / 2;
let starts = param("starts", [edge + 0.05.MHz, edge + 5.05.MHz],
    "Offsets of the filter's centre from the carrier");
let stops = param("stops", [edge + 5.05.MHz, edge + 10.05.MHz], "Where each segment ends");
let bandwidths = param("bandwidths", [100.kHz, 100.kHz], "Measurement bandwidths", #{ min: 10.Hz });
let limits = param("limits", [-7.dBm, -14.dBm], "Limits at the starts");
let end_limits = param("end_limits", [],
    "Limits at the stops; by default the next segment's, or its own for the last",
    #{ unit: "dBm" });
let lengths_differ = [stops, bandwidths, limits].some(|list| list.len != starts.len);
if lengths_differ || end_limits.len !in [0, starts.len] {
    throw `starts has ${starts.len} entries, and each other list needs as many`;
}
let segments = [];
for k in 0..starts.len {
    if starts[k] > stops[k] {
        throw `segment ${k + 1} starts at ${starts[k]}, beyond its stop at ${stops[k]}`;
    }
    let last = end_limits.get(k) ?? limits.get(k + 1) ?? limits[k];
    let slope = [limits[k], last];
    segments.push(#{ start: starts[k], stop: stops[k], bandwidth: bandwidths[k], max: slope });
}

tx::start();
let f_t = transmitter().frequency;
let sa = analyzer("analyzer");
tx::expect_power(sa.band_power(f_t, 2 * starts.min()).level);
let found = sa.emission_mask(emissions::mirrored(segments, f_t, f_t), #{});
emissions::draw("Emission mask", found.segments);
emissions::judge("mask", found.segments, |index| #{ status: "user" });
