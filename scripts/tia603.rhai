//! Intermodulation attenuation by TIA-603.
//! An unmodulated interferer is put 50 to 100 kHz on each side of the carrier, where no product
//! lands on a spur. The carrier must stand above the strongest third-order product, on the worse
//! side, by the limit. The clause, the 30 dB at the port and the limit are unconfirmed: check them
//! against the standard.
import "std/attenuation" as attenuation;
import "std/limits" as limits;

// The method's interferer: its level under the carrier, and its range of offsets.
const COUPLING = 30.dB;
const NEAREST = 50.kHz;
const FURTHEST = 100.kHz;

let own_limit = param("limit", (),
    "Least attenuation, in place of the standard's", #{ unit: "dB" });
let coupling = param("coupling", COUPLING,
    "Interferer under the carrier, at the port", #{ min: 0.dB });
let offset = param("offset", 75.kHz,
    "Interferer offset, moved if a spur is in the way", #{ min: NEAREST, max: FURTHEST });
let rbw = param("rbw", (),
    "Resolution bandwidth; by default chosen for each reading, down to 300 Hz",
    #{ unit: "Hz", min: 1.Hz, max: 3.kHz });
let validate = param("validate", false, "Also check where the worst product arises");

// 1. Key the transmitter, and measure its unmodulated carrier.
let tones = attenuation::start(rbw);
attenuation::as_standard("coupling", coupling, COUPLING);

// 2. Put the interferer on each side, and read the third-order products.
let limit = limits::choose(own_limit, limits::TIA603);
let settings = attenuation::settings([-offset, offset], [NEAREST, FURTHEST], coupling, limit);
let results = attenuation::measure_each(tones, settings, 3);

// 3. Check the ratio of the carrier to the worst product against the limit.
attenuation::conclude(attenuation::judge(results, validate), 500.kHz, validate);
