//! Loss of each path against frequency.
//! The power meter, or else the analyzer, takes the transmitter's place and reads each generator.
//! A short and an open then send the interferer back through the paths to the receivers.
//! The tables in the run's data folder are ready for the path_loss keys of the bench file.
import "std/paths" as paths;

let f_t = transmitter().frequency;
let start = param("start", 0.5 * f_t, "Lowest frequency", #{ min: 9.kHz });
let stop = param("stop", 1.5 * f_t, "Highest frequency", #{ min: start + 1.kHz });
let points = param("points", 41, "Number of frequencies", #{ min: 2, max: 10_001 });
let level = param("level", 0.dBm,
    "Level at the generators' connectors, as far as the limits allow");
let has_open = is_automated("open_in") || !is_automated("short_in");
let use_open = param("open", has_open,
    "Use an open as well as the short, which cancels the circulator's leakage");

let frequencies = linspace(start, stop, points).map(|f| f.round_to(1.Hz));
let probe = paths::of_kind("power_meter").get(0) ?? "analyzer";
paths::check_range(start, stop);
let losses = #{};
action("transmitter_off");

// 1. From each generator to the transmitter's port. The probe is directly at that port.
for port in ["output", "input"] {
    let generators = paths::generators_at(port);
    if !generators.is_empty() {
        let measure = || paths::from_each(generators, probe, frequencies, level);
        losses += paths::with_fixture("probe", port, measure);
    }
}

// 2. From the interferer to the port, and back to each receiver. Subtract the loss from step 1.
let round_trips = [paths::round_trips("short", frequencies, level)];
if use_open {
    round_trips.push(paths::round_trips("open", frequencies, level));
}
for role in round_trips[0].keys() {
    let both_ways = paths::mean_loss(round_trips.map(|trips| trips[role]));
    losses[role] = both_ways.map(|loss, k| loss - losses.interferer[k]);
}

// 3. Save a table for each path, and compare it with the bench file.
paths::save_tables(frequencies, losses);
