//! Double-frequency test of reverse intermodulation.
//! Two interferers are swept into the transmitter's output while the analyzer, in zero span, stands
//! for a receiver in a neighbouring channel. After Sinkevich and Mordachev, section II.A.

import "std/diagram" as diagram;
import "std/transmitter" as tx;

// The limits count both interferers together, so each stays just over 3 dB under its own.
const SHARED_LIMIT = 3.1.dB;
// Rows of the short diagram that measures the carrier and its spurs.
const EMISSION_ROWS = 21;

let f_t = transmitter().frequency;
let first = generator("interferer");
let second = generator("interferer2");
let sa = analyzer("analyzer");

let most = min(first.max_level, second.max_level) - SHARED_LIMIT;
let level = param("level", min(transmitter().power - 25.dB, most),
    "Level of each interferer at the transmitter's port");
let level2 = param("level2", level, "Level of the second interferer");
let tuned = param("tuned", [(1.009 * f_t).round_to(1.kHz)],
    "The analyzer's frequency, or a list of them");
let f1_start = param("f1_start", 0.975 * f_t, "Lowest frequency of the first interferer");
let f1_stop = param("f1_stop", 1.025 * f_t, "Its highest", #{ min: f1_start });
let f1_points = param("f1_points", 101, "Its number of frequencies", #{ min: 3, max: 5001 });
let f2_start = param("f2_start", f1_start, "Lowest frequency of the second interferer");
let f2_stop = param("f2_stop", f1_stop, "Its highest", #{ min: f2_start });
let f2_points = param("f2_points", max(f1_points, 16),
    "Its number of frequencies", #{ min: 16, max: 5001 });
let step = max((f1_stop - f1_start) / (f1_points - 1), (f2_stop - f2_start) / (f2_points - 1));
let rbw = param("rbw", min(2 * step, 0.001 * f_t).round_to(1.Hz),
    "Resolution bandwidth: the receiver's channel", #{ min: 1.Hz });
let averages = param("averages", 1, "Sweeps averaged in each reading", #{ min: 1 });
let threshold = param("threshold", transmitter().power - 72.dB,
    "Display threshold; weaker lines are listed apart");
let max_order = param("max_order", 9, "Highest order to recognize", #{ min: 1, max: 25 });
let strategy = param("strategy", "full",
    "Every point, or a few cuts and the points that settle each line",
    #{ choices: ["full", "adaptive"] });

// 1. In zero span the carrier and its spurs are out of view, so measure them first.
tx::start();
let emissions = diagram::explore("Emissions in the fundamental zone",
    level, EMISSION_ROWS, max_order);

// 2. Sweep both interferers at each of the analyzer's frequencies, and recognize the lines.
first.level = level;
second.level = level2;
sa.configure(#{ rbw: rbw, vbw: rbw / diagram::RBW_PER_VBW, averages: averages });
first.frequency = f1_start;
second.frequency = f2_start;
first.on();
second.on();

let f1 = linspace(f1_start, f1_stop, f1_points);
let f2 = linspace(f2_start, f2_stop, f2_points);
let options = #{ emissions: emissions.found, threshold: threshold, max_order: max_order };
let recognitions = [];
main_figure();
for f_r in tuned {
    let measured = if strategy == "full" {
        two_tone_diagram(first, second, sa, f1, f2, f_r)
    } else {
        adaptive_two_tone_diagram(first, second, sa, f1, f2, f_r, options)
    };
    if recognitions.is_empty() { output("coverage", measured.coverage); }
    let found = recognize(measured, options);
    diagram::vouch_two_tone(measured, found, f_r);
    plot(measured, #{ title: `Two-tone diagram at ${f_r}`, lines: found });
    recognitions.push(found);
}
output("recognition", recognitions.get(0));
output("recognitions", recognitions);
