//! Harmonics of the carrier.
//! Each harmonic is read relative to the carrier, and held against a limit if one is given.
//! The analyzer's path loss has to be right at every harmonic, so give it as a table or a
//! Touchstone file.
import "std/product" as product;
import "std/transmitter" as tx;

// A harmonic is looked for within this fraction of its frequency: 100 ppm.
const SEARCH_FRACTION = 100e-6;
// Sweeps averaged in a reading.
const AVERAGES = 4;
// The RBW has to be this many times as wide as the highest harmonic.
const RBW_MARGIN = 1.2;

let f_t = transmitter().frequency;
let highest = param("highest", 3, "Highest harmonic", #{ min: 2, max: 20 });
let limit = param("limit", (),
    "Most that a harmonic may be, relative to the carrier", #{ unit: "dB" });
let usual = if f_t >= 1.GHz { 1.MHz } else { min(100.kHz, standard_bandwidth(f_t / 1000)) };
let rbw = param("rbw", usual,
    "Resolution bandwidth, which has to hold the highest harmonic with its modulation",
    #{ min: 10.Hz });
let sa = analyzer("analyzer");

tx::start();
sa.configure(#{ rbw: rbw, averages: AVERAGES });
let carrier = tx::carrier();
if carrier.level.is_upper_bound {
    throw `there is no carrier narrower than ${rbw} near ${f_t}: `
        + "is the transmitter on, and the analyzer connected?";
}
tx::expect_power(carrier.level);
let orders = [];
let frequencies = [];
let levels = [];
for order in 2..=highest {
    let frequency = order * carrier.frequency.as_read;
    let search = SEARCH_FRACTION * frequency + highest * rbw / 5;
    try {
        levels.push(sa.peak_near(frequency, search).level);
    } catch (error) {
        if order == 2 { throw; }
        inconclusive(`harmonic ${order} is measured`, `the analyzer cannot read it: ${error}`);
        break;
    }
    orders.push(order);
    frequencies.push(frequency);
}
// The n-th harmonic is up to n times as wide as the carrier.
let widest_carrier = standard_bandwidth(rbw / (RBW_MARGIN * highest));
if confirm_bench() && !product::fits(carrier.frequency.as_read, widest_carrier, rbw) {
    inconclusive("harmonics fit in the RBW",
        `the carrier is too wide for ${rbw}, so they read low: `
            + "switch its modulation off, or raise rbw");
}
let ratios = levels.map(|level| level - carrier.level);

let rows = orders.map(|order, k| [order, frequencies[k], levels[k], ratios[k]]);
table("Harmonics", ["Order", "Frequency", "Level", "Relative to the carrier"], rows);
output("harmonics_db", ratios, "Harmonics relative to the carrier");
for (order, k) in orders {
    finding(`Harmonic ${order} is at ${ratios[k].round_to(0.1.dB)} relative to the carrier.`);
}
if limit == () {
    let series = [
        #{ x: frequencies, y: ratios, name: "harmonics", style: "points" },
        #{ x: [carrier.frequency.as_read], y: [0.dB], name: "carrier", style: "points" },
    ];
    plot(series, #{ title: "Harmonics", y_label: "Relative to the carrier" });
} else {
    check("harmonics", frequencies, ratios, #{ max: limit, status: "user" });
}
