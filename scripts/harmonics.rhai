//! Harmonics of the carrier.
//! Each harmonic is read relative to the carrier, and held against a limit if one is given.
//! The analyzer's path loss has to be right at every harmonic, so give it as a table or a Touchstone file.
import "std/transmitter" as tx;

let highest = param("highest", 3, "Highest harmonic", #{ min: 2, max: 20 });
let limit = param("limit", (), "Most that a harmonic may be, relative to the carrier", #{ unit: "dB" });
let sa = analyzer("analyzer");

tx::start();
tx::watch_carrier();
let carrier = tx::carrier();
if carrier.level.is_upper_bound {
    throw `there is no carrier near ${transmitter().frequency}: is the transmitter on, and the analyzer connected?`;
}
let orders = steps(2, highest, 1);
let frequencies = orders.map(|order| order * carrier.frequency.as_read);
let levels = sweep("Harmonics", frequencies, |frequency| sa.level_at(frequency));
tx::confirm(#{ carrier: carrier.level });
let ratios = levels.map(|level| level - carrier.level);

table("Harmonics", ["Order", "Frequency", "Level", "Relative to the carrier"], orders.map(|order, k| [order, frequencies[k], levels[k], ratios[k]]));
output("harmonics_db", ratios);
if limit == () {
    plot([#{ x: frequencies, y: ratios, style: "points" }], #{ title: "Harmonics", y_label: "Relative to the carrier" });
} else {
    check("harmonics", frequencies, ratios, #{ max: limit, status: "user" });
}
