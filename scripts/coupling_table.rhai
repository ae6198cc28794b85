//! Intermodulation attenuation against coupling and offset.
//! The worst product is tabled for each of your couplings and offsets, and held against your
//! limits. It is meant for methods such as MIL-STD-449D CE111 and ITU-R SM.1446. None of its
//! defaults is theirs, so take the values from your copy of the method.
import "std/attenuation" as attenuation;
import "std/limits" as limits;

// The default couplings keep the interferer this far under its generator's limit.
const HEADROOM = 1.dB;
// The interferer may be moved by this fraction of its offset, to avoid a spur.
const MOST_MOVE = 0.1;
// Each offset has to be at least this many RBWs from the carrier.
const LEAST_OFFSET_RBWS = 10;

let f_t = transmitter().frequency;
let least_possible = transmitter().power - generator("interferer").max_level + HEADROOM;
let least = max(20.dB, least_possible.round_to(1.dB));
let couplings = param("couplings", [least, least + 10.dB, least + 20.dB],
    "Interferer under the carrier, at the port", #{ min: 0.dB });
let usual_offsets = [-10, -5, -1, 1, 5, 10].map(|percent| (percent * f_t / 100).round_to(1.kHz));
let offsets = param("offsets", usual_offsets, "Interferer offsets, with their signs");
let own_limits = param("limits", [],
    "Least attenuation: one for all couplings, or one for each", #{ unit: "dB" });
let max_order = param("max_order", 3, "Highest order to read", #{ min: 3, max: 9 });
let rbw = param("rbw", 1.kHz, "Resolution bandwidth", #{ min: 1.Hz });
let validate = param("validate", false, "Also check where the worst product arises");
let least_offset = LEAST_OFFSET_RBWS * rbw;
if couplings.is_empty() || offsets.is_empty() || offsets.some(|f| abs(f) < least_offset) {
    throw "it takes a coupling and an offset, "
        + "and each offset must be ten RBW or more from the carrier";
}
if own_limits.len > 1 && own_limits.len != couplings.len {
    throw `there are ${couplings.len} couplings but ${own_limits.len} limits: `
        + "give one limit, or one for each coupling";
}

let tones = attenuation::start(rbw);
let settings = [];
for (coupling, k) in couplings {
    let limit = limits::choose(own_limits.get(k) ?? own_limits.get(0), ());
    for offset in offsets {
        let within = [(1 - MOST_MOVE) * offset, (1 + MOST_MOVE) * offset];
        settings.push(#{ offset: offset, within: within, coupling: coupling, limit: limit });
    }
}
let results = attenuation::measure_each(tones, settings, max_order);
attenuation::conclude(attenuation::judge(results, validate), 0.Hz, validate);
