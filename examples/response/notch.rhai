//! A notch filter's response.
//! With the transmitter off, the interferer is swept through the filter before the analyzer.
import "response/scalar" as scalar;

let span = param("span", 40.MHz, "Width of the sweep");
let least = param("depth", 25.dB, "Least depth at the carrier");

let f_t = transmitter().frequency;
let frequencies = linspace(f_t - span / 2, f_t + span / 2, 81);
action("transmitter_off");
let gains = scalar::measure("interferer", -10.dBm, frequencies);
let passband = gains.max();

plot(frequencies, gains.map(|gain| gain - passband), #{ title: "Response", y_label: "Gain" });
output("width_hz", scalar::width_at(frequencies, gains, passband.as_read - 3.dB));
check("depth at the carrier", passband - gains[40], #{ min: least });
