//! Transmit intermodulation of an NR handset, by 3GPP TS 38.101-1.
//! A tone 40 dB under the modulated carrier is put one and two channel bandwidths on each side of
//! it. Carrier and third-order products are measured as mean power in the filter of the ACLR.
//! The clause is confirmed. Its figures are recalled, and the report marks them as unconfirmed.
import "std/attenuation" as attenuation;
import "std/limits" as limits;
import "std/limits_3gpp" as tables;

// The method's interferer is this far under the carrier.
const COUPLING = 40.dB;

let bandwidth = param("bandwidth", tables::channel_of_transmitter("nr"),
    "Channel bandwidth", #{ choices: tables::bandwidths("nr") });
// NR has no channel wider than 50 MHz with subcarriers of 15 kHz.
let spacing = param("spacing", if bandwidth > 50.MHz { 30.kHz } else { 15.kHz },
    "Subcarrier spacing", #{ choices: [15.kHz, 30.kHz, 60.kHz] });
let own_limits = [
    param("limit", (),
        "Least attenuation at one bandwidth, in place of the standard's", #{ unit: "dB" }),
    param("limit2", (), "The same at two bandwidths", #{ unit: "dB" }),
];
let coupling = param("coupling", COUPLING,
    "Interferer under the carrier, at the port", #{ min: 0.dB });
let validate = param("validate", false, "Also check where the worst product arises");

// 1. Key the transmitter, and measure the power in its channel.
let tones = attenuation::start_modulated(tables::nr_occupied(bandwidth, spacing) + spacing);
attenuation::as_standard("coupling", coupling, COUPLING);

// 2. Put the tone at each offset, and read the power of the third-order products.
let settings = [];
for n in [-2, -1, 1, 2] {
    let limit = limits::choose(own_limits[abs(n) - 1], limits::TS38101[abs(n) - 1]);
    settings.push(#{ offset: n * bandwidth, coupling: coupling, limit: limit });
}
let results = attenuation::measure_each(tones, settings, 3);

// 3. Check the ratio of the carrier to each product against its limit.
attenuation::conclude(attenuation::judge(results, validate), 6 * bandwidth, validate);
