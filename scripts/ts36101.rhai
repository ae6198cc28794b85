//! Transmit intermodulation of an LTE handset, by 3GPP TS 36.101.
//! A tone 40 dB under the modulated carrier is put one and two channel bandwidths on each side of
//! it. Carrier and third-order products are measured as mean power in 90 % of the channel
//! bandwidth.
import "std/attenuation" as attenuation;
import "std/limits" as limits;

// The method's interferer is this far under the carrier.
const COUPLING = 40.dB;
// The method measures power in this fraction of the channel bandwidth.
const MEASURED_FRACTION = 0.9;

let bandwidth = param("bandwidth", 5.MHz,
    "Channel bandwidth", #{ choices: [5.MHz, 10.MHz, 15.MHz, 20.MHz] });
let own_limits = [
    param("limit", (),
        "Least attenuation at one bandwidth, in place of the standard's", #{ unit: "dB" }),
    param("limit2", (), "The same at two bandwidths", #{ unit: "dB" }),
];
let coupling = param("coupling", COUPLING,
    "Interferer under the carrier, at the port", #{ min: 0.dB });
let validate = param("validate", false, "Also check where the worst product arises");

// 1. Key the transmitter, and measure the power in its channel.
let tones = attenuation::start_modulated(MEASURED_FRACTION * bandwidth);
attenuation::as_standard("coupling", coupling, COUPLING);

// 2. Put the tone at each offset, and read the power of the third-order products.
let settings = [];
for n in [-2, -1, 1, 2] {
    let limit = limits::choose(own_limits[abs(n) - 1], limits::TS36101[abs(n) - 1]);
    settings.push(#{ offset: n * bandwidth, coupling: coupling, limit: limit });
}
let results = attenuation::measure_each(tones, settings, 3);

// 3. Check the ratio of the carrier to each product against its limit.
attenuation::conclude(attenuation::judge(results, validate), 6 * bandwidth, validate);
