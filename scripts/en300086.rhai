//! Intermodulation attenuation by EN 300 086.
//! An unmodulated interferer, 30 dB under the carrier at the transmitter's port, is stepped from
//! 50 to 100 kHz on both sides of it. The carrier must stand above the worst third-order product
//! by the limit.
//! The method and its limits are second-hand: check them against the standard.
import "std/attenuation" as attenuation;
import "std/limits" as limits;

// The method's interferer: its level under the carrier, and its range of offsets.
const COUPLING = 30.dB;
const NEAREST = 50.kHz;
const FURTHEST = 100.kHz;
// The largest measurement uncertainty that the standard permits (unconfirmed).
const MOST_UNCERTAINTY = 3.dB;

let site = param("site", "general",
    "general, or shared for sites with other transmitters", #{ choices: ["general", "shared"] });
let own_limit = param("limit", (),
    "Least attenuation, in place of the standard's", #{ unit: "dB" });
let coupling = param("coupling", COUPLING,
    "Interferer under the carrier, at the port", #{ min: 0.dB });
let step = param("step", 10.kHz, "Largest step between offsets", #{ min: 1.kHz });
let rbw = param("rbw", (),
    "Resolution bandwidth; by default chosen for each reading, down to 300 Hz",
    #{ unit: "Hz", min: 1.Hz, max: 3.kHz });
let validate = param("validate", false, "Also check where the worst product arises");

// 1. Key the transmitter, and measure its unmodulated carrier.
let tones = attenuation::start(rbw);
attenuation::as_standard("coupling", coupling, COUPLING);

// 2. Step the interferer on both sides, and read the third-order products at each offset.
let limit = limits::choose(own_limit, limits::EN300086[site]);
let above = linspace(NEAREST, FURTHEST, ceiling((FURTHEST - NEAREST) / step).to_int() + 1);
let below = above.map(|offset| offset - (NEAREST + FURTHEST));
let settings = attenuation::settings(below + above, [NEAREST, FURTHEST], coupling, limit);
let results = attenuation::measure_each(tones, settings, 3);

// 3. Check the ratio of the carrier to the worst product against the limit.
let measured = attenuation::judge(results, validate);
attenuation::conclude(measured, 500.kHz, validate);
if (uncertainty("dB") ?? 0.dB) > MOST_UNCERTAINTY {
    warn("the uncertainty is over ±3 dB, "
        + "which is the most that the standard permits (unconfirmed)");
}
