//! Harmonics of the carrier.
//! Each harmonic is read relative to the carrier, and held against a limit if one is given.
//! The analyzer's path loss has to be right at every harmonic, so give it as a table or a Touchstone file.
import "std/product" as product;
import "std/transmitter" as tx;

let f_t = transmitter().frequency;
let highest = param("highest", 3, "Highest harmonic", #{ min: 2, max: 20 });
let limit = param("limit", (), "Most that a harmonic may be, relative to the carrier", #{ unit: "dB" });
let usual = if f_t >= 1.GHz { 1.MHz } else { min(100.kHz, standard_bandwidth(f_t / 1000)) };
let rbw = param("rbw", usual, "Resolution bandwidth, which has to hold the highest harmonic with its modulation", #{ min: 10.Hz });
let sa = analyzer("analyzer");

tx::start();
sa.configure(#{ rbw: rbw, averages: 4 });
let carrier = tx::carrier();
if carrier.level.is_upper_bound {
    throw `there is no carrier narrower than ${rbw} near ${f_t}: is the transmitter on, and the analyzer connected?`;
}
tx::expect_power(carrier.level);
let orders = [];
let frequencies = [];
let levels = [];
for order in 2..=highest {
    let frequency = order * carrier.frequency.as_read;
    try {
        levels.push(sa.peak_near(frequency, 100e-6 * frequency + highest * rbw / 5).level);
    } catch (error) {
        if order == 2 { throw; }
        inconclusive(`harmonic ${order} is measured`, `the analyzer cannot read it: ${error}`);
        break;
    }
    orders.push(order);
    frequencies.push(frequency);
}
// The n-th harmonic is up to n times as wide as the carrier.
let share = standard_bandwidth(rbw / (1.2 * highest));
if confirm_bench() && !product::fits(carrier.frequency.as_read, share, rbw) {
    inconclusive("harmonics fit in the RBW", `the carrier is too wide for ${rbw}, so they read low: switch its modulation off, or raise rbw`);
}
let ratios = levels.map(|level| level - carrier.level);

table("Harmonics", ["Order", "Frequency", "Level", "Relative to the carrier"], orders.map(|order, k| [order, frequencies[k], levels[k], ratios[k]]));
output("harmonics_db", ratios);
if limit == () {
    plot([#{ x: frequencies, y: ratios, style: "points" }], #{ title: "Harmonics", y_label: "Relative to the carrier" });
} else {
    check("harmonics", frequencies, ratios, #{ max: limit, status: "user" });
}
