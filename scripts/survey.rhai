//! Survey of a transmitter's reverse intermodulation.
//! Detects the products in a double-frequency diagram, recognizes them, checks that the strongest
//! arise in the transmitter, and fits their amplitude characteristics.
//! The verdict says whether the measurement is valid, not whether the transmitter is good enough.
//! After Sinkevich and Mordachev.

import "std/amplitude" as amplitude;
import "std/diagram" as diagram;
import "std/product" as product;
import "std/transmitter" as tx;
import "std/validity" as validity;

// As the defaults of `amplitude`: the highest order to fit, the products with spurs to add, the
// sweeps averaged in a weak reading, and the step of the interferer's level.
const FIT_ORDER = 7;
const SPUR_PRODUCTS = 4;
const AVERAGES = 4;
const LEVEL_STEP = 1.dB;

let level = param("level", product::usual_level(), "Interferer level at the transmitter's port");
let f1_points = param("f1_points", 201,
    "Number of interferer frequencies", #{ min: 3, max: 100_001 });
let chosen_f1 = param("f1", (),
    "Interferer frequency for the checks and fits; by default one where no lines cross",
    #{ unit: "Hz" });
let validated = param("validate", 3, "How many of the strongest products to validate", #{ min: 0 });
let level_range = param("level_range", 35.dB,
    "How far the interferer is stepped down from `level`", #{ min: 3.dB });
let rbw = param("rbw", (),
    "Resolution bandwidth of the checks and fits; "
        + "by default chosen for each reading, down to 200 Hz",
    #{ unit: "Hz", min: 1.Hz });
let max_order = param("max_order", 9, "Highest order to recognize", #{ min: 3, max: 25 });
let strategy = param("strategy", "full",
    "Every row, or only those that it takes to explain the diagram",
    #{ choices: ["full", "adaptive"] });

verdict_is_about("the measurement");
section("Detection and recognition");
tx::start();
let seen = diagram::explore("Double-frequency diagram", level, f1_points, max_order, strategy);
let found = seen.found;
output("recognition", found);
output("coverage", seen.diagram.coverage);
plot_3d(seen.diagram, #{ threshold: transmitter().power - diagram::DISPLAY_RANGE });
if !seen.sound {
    finding("The diagram cannot be trusted, so the survey ends here.");
    exit();
} else if found.products.is_empty() {
    finding(`No product stands out from the noise of ${found.noise}.`);
    exit();
}
let f1 = chosen_f1 ?? found.clear_frequency(product::usual_f1(), seen.clearance);
output("f1_hz", f1, "Interferer frequency");
let spur_search = diagram::SPUR_SEARCH_RBWS * seen.rbw;
let tones;
try {
    tones = product::prepare(f1, level, found.spurs, spur_search, rbw, AVERAGES);
} catch (error) {
    if found.anomalies.all(|anomaly| anomaly.kind != "pulling") { throw; }
    inconclusive("carrier stays in place",
        `the interferer pulls it too far for narrow readings, so lower its level: ${error}`);
    exit();
}

let strongest = validity::choose(found, validated);
if !strongest.is_empty() {
    section("Validity");
    let actions = ["transmitter_off", "pad_in", "pad_out", "reference_in", "reference_out"];
    let manual = actions.filter(|name| !is_automated(name));
    if manual.is_empty() || has_operator() {
        let sources = validity::verify(strongest, tones);
        let worst_first = ["analyzer", "setup", "unknown", "device"];
        output("source", worst_first.find(|source| source in sources), "Source of the products");
        output("sources", strongest.map(|p, k| p + #{ source: sources[k] }));
    } else {
        inconclusive("products are validated",
            `${manual[0]} needs the operator, and there is no terminal to ask at`);
        output("source", "unknown", "Source of the products");
    }
}

section("Characteristics");
let products = amplitude::choose(found, min(max_order, FIT_ORDER), SPUR_PRODUCTS);
let measured = amplitude::measure(products, tones, steps(level - level_range, level, LEVEL_STEP));
amplitude::show(measured, f1);
let fits = amplitude::results(measured);
output("fits", fits);
amplitude::conclude(fits);
amplitude::save_model(fits, tones, f1, amplitude::responses(seen.diagram, found, products));
