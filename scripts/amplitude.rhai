//! Amplitude characteristics of reverse intermodulation.
//! At an interferer frequency where no lines cross, each product is read while the interferer's
//! level is stepped, and the linearized model is fitted and saved.
//! After Sinkevich and Mordachev, section IV.

import "std/amplitude" as amplitude;
import "std/diagram" as diagram;
import "std/product" as product;
import "std/transmitter" as tx;

// The diagram that finds the products: its rows, and the order that it recognizes at least.
const DIAGRAM_ROWS = 101;
const DIAGRAM_ORDER = 9;
// Two lines count as crossing if they are nearer than the diagram's RBW divided by this.
const CROSSING_DIVISOR = 20;

let strongest = min(transmitter().power - 7.dB, generator("interferer").max_level);
let chosen_f1 = param("f1", (),
    "Interferer frequency; by default one where no lines cross", #{ unit: "Hz" });
let level_stop = param("level_stop", strongest,
    "Highest interferer level at the transmitter's port");
let level_start = param("level_start", level_stop - 40.dB, "Lowest interferer level");
let level_step = param("level_step", 1.dB, "Step of the interferer's level", #{ min: 0.01.dB });
let powers = param("powers", [],
    "Carrier powers to measure at, by driving the amplifier; by default as it is",
    #{ unit: "dBm" });
let rbw = param("rbw", (),
    "Resolution bandwidth; by default chosen for each reading, down to 200 Hz",
    #{ unit: "Hz", min: 1.Hz });
let averages = param("averages", 4, "Sweeps averaged in a weak reading", #{ min: 1 });
let max_order = param("max_order", 7, "Highest order to characterize", #{ min: 3, max: 15 });
let spur_products = param("spur_products", 4,
    "How many of the strongest products with spurs to add", #{ min: 0 });
if !powers.is_empty() && !has_role("carrier") {
    throw "`powers` needs a `carrier` generator that drives the amplifier";
}

// 1. Find the products in a diagram, and choose an f1 where no lines cross.
tx::start();
let top = max(level_start, level_stop);
let seen = diagram::explore("Double-frequency diagram",
    min(top, product::usual_level()), DIAGRAM_ROWS, max(max_order, DIAGRAM_ORDER));
output("recognition", seen.found);
let f1 = chosen_f1 ?? seen.found.clear_frequency(product::usual_f1(), seen.clearance);
if seen.found.clearance(f1) < seen.rbw / CROSSING_DIVISOR {
    warn(`lines cross at f1 = ${f1}, so some curves are those of two products`);
}
output("f1_hz", f1, "Interferer frequency");

// 2. At each carrier power, step the interferer's level and fit each product.
let products = amplitude::choose(seen.found, max_order, spur_products);
let responses = amplitude::responses(seen.diagram, seen.found, products);
let spur_search = diagram::SPUR_SEARCH_RBWS * seen.rbw;
let fits = [];
let tones = ();
main_figure();
for wanted in if powers.is_empty() { [()] } else { powers } {
    if wanted != () {
        tx::set_power(wanted);
    }
    tones = product::prepare(f1, top, seen.found.spurs, spur_search, rbw, averages);
    let measured = amplitude::measure(products, tones, steps(level_start, level_stop, level_step));
    amplitude::show(measured, f1);
    fits += amplitude::results(measured);
}
output("fits", fits);
amplitude::conclude(fits);
amplitude::save_model(fits, tones, f1, responses);
