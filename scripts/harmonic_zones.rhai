//! Reverse intermodulation in the harmonic zones.
//! The single-frequency test is repeated with the analyzer near zero and around the carrier's
//! harmonics. Lines there are named from the emissions measured in the fundamental zone.
//! After Sinkevich and Mordachev, section III.B.

import "std/diagram" as diagram;
import "std/product" as product;
import "std/transmitter" as tx;

// The width of a zone, as a fraction of the carrier's frequency.
const ZONE_WIDTH = 0.2;
// Zone 0 starts at this fraction, clear of the analyzer's own response at 0 Hz.
const ZONE_0_START = 0.004;

let f_t = transmitter().frequency;
let level = param("level", product::usual_level(), "Interferer level at the transmitter's port");
let zones = param("zones", [0, 2, 3],
    "The zones to measure, besides the fundamental one", #{ min: 0, max: 9 });
let f1_points = param("f1_points", 201,
    "Number of interferer frequencies", #{ min: 3, max: 100_001 });
let averages = param("averages", 10, "Sweeps averaged in each trace", #{ min: 1 });
let threshold = param("threshold", transmitter().power - diagram::DISPLAY_RANGE,
    "Display threshold; weaker lines are listed apart");
let max_order = param("max_order", 9, "Highest order to recognize", #{ min: 1, max: 25 });
let strategy = param("strategy", "full",
    "Every row, or only those that it takes to explain the diagram",
    #{ choices: ["full", "adaptive"] });

tx::start();
let fundamental = diagram::explore("Fundamental zone", level, f1_points, max_order, strategy);
output("recognition", fundamental.found);
output("coverage", fundamental.diagram.coverage);

let sa = analyzer("analyzer");
let rbw = fundamental.rbw;
let options = #{ emissions: fundamental.found, threshold: threshold, max_order: max_order };
for zone in zones.filter(|zone| zone != 1) {
    let start = if zone == 0 { ZONE_0_START * f_t } else { (zone - ZONE_WIDTH / 2) * f_t };
    let settings = #{
        start: start, stop: start + ZONE_WIDTH * f_t, points: diagram::TRACE_POINTS,
        rbw: rbw, vbw: rbw / diagram::RBW_PER_VBW, averages: averages,
    };
    try {
        sa.configure(settings);
        sa.trace();
    } catch (error) {
        inconclusive(`zone ${zone} is measured`, `the analyzer cannot sweep it: ${error}`);
        continue;
    }
    let measured = diagram::measure(`zone ${zone}`,
        level, fundamental.f1, settings, strategy, options);
    let found = recognize(measured, options);
    diagram::validate(measured, found);
    plot(measured, #{ title: `Zone ${zone}`, lines: found });
    output(`zone_${zone}`, found);
}
