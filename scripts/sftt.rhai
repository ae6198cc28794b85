//! Single-frequency test of reverse intermodulation.
//! One interferer is swept into the transmitter's output while the analyzer records the spectrum.
//! Every product is a straight line in the resulting diagram, and is named by its coefficients.
//! After Sinkevich and Mordachev, sections II.B and III.

import "std/diagram" as diagram;
import "std/product" as product;
import "std/transmitter" as tx;

let f_t = transmitter().frequency;

let level = param("level", product::usual_level(), "Interferer level at the transmitter's port");
let f1_start = param("f1_start", f_t - diagram::reach(), "Lowest interferer frequency");
let f1_stop = param("f1_stop", f_t + diagram::reach(),
    "Highest interferer frequency", #{ min: f1_start });
let f1_points = param("f1_points", 201,
    "Number of interferer frequencies", #{ min: 3, max: 100_001 });
let fr_start = param("fr_start", f_t - diagram::reach(), "Start of the analyzer's sweep");
let fr_stop = param("fr_stop", f_t + diagram::reach(),
    "Stop of the analyzer's sweep", #{ min: fr_start });
let fr_points = param("fr_points", 1001, "Points in each trace", #{ min: 16, max: 100_001 });
let rbw = param("rbw", diagram::rbw_for(fr_stop - fr_start, fr_points),
    "Resolution bandwidth", #{ min: 1.Hz });
let strategy = param("strategy", "full",
    "Every row, or only those that it takes to explain the diagram",
    #{ choices: ["full", "adaptive"] });
let smoothing = diagram::smoothing(rbw, strategy);
let vbw = param("vbw", smoothing.vbw, "Video bandwidth", #{ min: 1.Hz });
let averages = param("averages", smoothing.averages, "Sweeps averaged in each trace", #{ min: 1 });
let threshold = param("threshold", transmitter().power - diagram::DISPLAY_RANGE,
    "Display threshold; weaker lines are listed apart");
let max_order = param("max_order", 9, "Highest order to recognize", #{ min: 1, max: 25 });

// 1. Sweep the interferer, and record a trace at each of its frequencies.
tx::start();
let f1 = linspace(f1_start, f1_stop, f1_points);
let settings = #{
    start: fr_start, stop: fr_stop, points: fr_points, rbw: rbw, vbw: vbw, averages: averages,
};
let options = #{
    carrier: f_t, bandwidth: transmitter().bandwidth, threshold: threshold, max_order: max_order,
};
let measured = diagram::measure("spectrogram", level, f1, settings, strategy, options);
output("coverage", measured.coverage);

// 2. Name the lines, and check that the diagram is valid.
let found = recognize(measured, options);
output("recognition", found);
diagram::validate(measured, found);

plot(measured, #{ lines: found });
plot_3d(measured, #{ threshold: threshold });
