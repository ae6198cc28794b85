//! Gain, 1 dB compression and saturation of an amplifier.
//! The carrier generator is stepped up until the gain has fallen far enough or its limit is
//! reached. After Sinkevich and Mordachev, Fig. 6.

import "std/transmitter" as tx;

let drive = generator("carrier");
let level_stop = param("level_stop", drive.max_level, "Highest level at the amplifier's input");
let level_start = param("level_start", level_stop - 45.dB, "Lowest level", #{ max: level_stop });
let level_step = param("level_step", 0.5.dB, "Step of the level", #{ min: 0.01.dB });
let max_compression = param("max_compression", 6.dB,
    "The sweep ends when the gain has fallen by this much", #{ min: 1.dB });

drive.level = level_start;
action("transmitter_on");
drive.on();
for role in roles().filter(|role| role.starts_with("spur")) {
    generator(role).off();
}
tx::watch_carrier();

let inputs = [];
let outputs = [];
let best_gain = ();
for level in steps(level_start, level_stop, level_step) {
    drive.level = level;
    let out = tx::carrier().level;
    inputs.push(level);
    outputs.push(out);
    if out.is_suspect {
        inconclusive("analyzer is linear",
            `it was overloaded at an input of ${level}: put a pad before it`);
        break;
    } else if out.is_sound {
        best_gain = max(best_gain ?? out - level, out - level);
        if best_gain - (out - level) >= max_compression { break; }
    }
}
// An amplifier that has shut down or heated up looks compressed. So read it again at the first
// valid drive level: the monitor reports a problem if the output has fallen there too.
drive.level = inputs[max(outputs.index_of(|out| out.is_sound), 0)];
tx::carrier();
confirm_bench();
drive.off();

let fit = fit_compression(inputs, outputs);
output("gain_db", fit.gain);
output("p1db_dbm", fit.p1db, "P1dB at the output");
output("p1db_input_dbm", fit.p1db_input, "P1dB at the input");
output("saturation_dbm", fit.saturation, "Saturated power");
if fit.gain == () {
    inconclusive("gain is found",
        "the output never follows the input: is the amplifier on, and level_start low enough?");
} else if fit.p1db == () {
    inconclusive("P1dB is found", `the gain has not fallen by 1 dB at an input of ${inputs[-1]}`);
}

let series = [#{ x: inputs, y: outputs, name: "measured", style: "points", marks: fit.marks }];
if fit.p1db != () {
    let straight = [inputs[0], fit.p1db_input + 3.dB];
    let linear = straight.map(|level| level + fit.gain);
    series.push(#{ x: straight, y: linear, name: `gain ${fit.gain}`, style: "dashed" });
    let ends = [inputs[0], inputs[-1]];
    series.push(#{ x: ends, y: [fit.p1db, fit.p1db], name: `P1dB ${fit.p1db}`, style: "dashed" });
}
plot(series, #{
    title: "Single-tone amplitude characteristic", x_label: "Input level", y_label: "Output level",
});
save("compression", ["input_dbm", "output_dbm"], inputs.map(|level, i| [level, outputs[i]]));
