//! Transmitter intermodulation of an LTE base station, by 3GPP TS 36.141, clause 6.7.
//! A modulated interferer 30 dB under the rated power is put at six positions beside the channel.
//! At each, the ACLR, the operating-band mask and the spurious limits have to hold where the
//! products fall. The core limits are confirmed. The procedure and the test tolerances are
//! recalled.
import "std/attenuation" as attenuation;
import "std/base_station" as base_station;
import "std/transmitter" as tx;

let station = base_station::with_band(base_station::declare("lte"));
attenuation::as_standard("coupling", station.coupling, 30.dB);

// 1. Modulate the interferer, and confirm its bandwidth.
station.is_modulated = base_station::prepare_interferer(station);
output("pre_check", !station.is_modulated, "Only a pre-check");

// 2. Key the station, and measure it without the interferer.
tx::start();
plot(base_station::alone(station).trace, #{ title: "Without the interferer" });

// 3. Check the limits at each position of the interferer.
let results = [];
for f1 in base_station::positions(station) {
    results.push(base_station::measure(station, f1));
}
base_station::summarize(station, results);
