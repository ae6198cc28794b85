//! Measuring a double-frequency diagram, and judging whether it can be trusted.
import "std/product" as product;

/// The paper's resolution bandwidth for a sweep: 2.05 bins, so that no line falls between them.
/// Example: print(diagram::rbw_for(400.MHz, 1001));
fn rbw_for(span, points) {
    max((2.05 * span / (points - 1)).round_to(1.Hz), 1.Hz)
}

/// The `vbw` and the `averages` of a row, by the `strategy`. Both settings average about 30 values of
/// the noise, and so are equally sensitive. A full sweep keeps the paper's, which take three times as long.
/// Example: print(diagram::smoothing(820.kHz, "adaptive").averages);
fn smoothing(rbw, strategy) {
    let is_quick = strategy == "adaptive" || transmitter().bandwidth != ();
    if is_quick { #{ vbw: rbw, averages: 30 } } else { #{ vbw: max(rbw / 10, 1.Hz), averages: 10 } }
}

/// How far a diagram goes to each side of the carrier: a tenth of its frequency, as in the paper, or
/// as far as it takes to part the products of a wide carrier.
/// Example: print(diagram::reach());
fn reach() {
    let f_t = transmitter().frequency;
    min(max(0.1 * f_t, 20 * (transmitter().bandwidth ?? 0.Hz)), 0.45 * f_t)
}

// An average of decibels misreads a signal that is like noise. So does a peak detector, unless the
// signal is much narrower than the RBW.
private fn use_mean_power() {
    let sa = analyzer("analyzer");
    sa.average_type = "power";
    if transmitter().bandwidth < 0.3 * sa.rbw {
        return;
    }
    sa.detector = "rms";
    try {
        sa.detector;
    } catch {
        sa.detector = "sample";
    }
}

/// Sweeps the interferer at `level` over the frequencies `f1`, with these analyzer `settings`.
/// The interferer is off again afterwards.
/// Example: diagram::measure("near", 0.dBm, linspace(1.9.GHz, 2.1.GHz, 11), #{ averages: 2 });
fn measure(name, level, f1, settings) {
    measure(name, level, f1, settings, "full", #{})
}

/// Likewise by a `strategy`: `"full"`, or `"adaptive"`, which measures only the rows that
/// `recognize` with these `options` needs.
/// Example: diagram::measure("near", 0.dBm, linspace(1.9.GHz, 2.1.GHz, 51), #{}, "adaptive", #{ max_order: 5 });
fn measure(name, level, f1, settings, strategy, options) {
    if strategy !in ["full", "adaptive"] {
        throw `the strategy is "full" or "adaptive", not "${strategy}"`;
    }
    let source = generator("interferer");
    let sa = analyzer("analyzer");
    let is_modulated = transmitter().bandwidth != ();
    sa.configure(#{ detector: "peak" } + settings);
    if is_modulated && "detector" !in settings {
        use_mean_power();
    }
    if is_modulated && strategy != "full" {
        note("The carrier is modulated, so every row is measured.");
        strategy = "full";
    }
    source.frequency = f1[0];
    source.level = level;
    source.on();
    let measured = if strategy == "full" { spectrogram(source, sa, f1, name) } else { adaptive_spectrogram(source, sa, f1, name, options) };
    source.off();
    measured
}

/// Whether the analyzer was linear, and the monitor has confirmed the carrier and the interferers.
private fn is_confirmed(measured) {
    if measured.overload {
        inconclusive("analyzer is linear", product::OVERLOAD);
    }
    confirm_bench() && !measured.overload
}

/// Makes the procedure inconclusive if an empty or crowded diagram may be the bench's doing: the
/// analyzer was overloaded, the monitor has found a problem, or the carrier or the interferer has no
/// line. Returns whether the diagram is valid.
/// Example: diagram::validate(swept, found);
fn validate(measured, found) {
    let f_t = transmitter().frequency;
    let in_view = measured.columns[0] < f_t && f_t < measured.columns[-1];
    let overlap = measured.columns[0] < measured.f1[-1] && measured.f1[0] < measured.columns[-1];
    if !is_confirmed(measured) {
        return false;
    } else if in_view && found.components.all(|line| line.kind != "fundamental") {
        inconclusive("carrier is seen", `there is none near ${f_t}: is the transmitter on, and the analyzer connected?`);
    } else if overlap && found.components.all(|line| line.z1 == 0) {
        let cause = if measured.len < 8 { `${measured.len} rows may be too few to show one` } else { "is it too weak?" };
        inconclusive("interferer is seen", `no line moves with it: ${cause}`);
    } else {
        return true;
    }
    false
}

/// The same as `validate`.
/// Example: diagram::vouch(swept, found);
fn vouch(measured, found) {
    validate(measured, found)
}

/// The paper's sweep, scaled to this transmitter, with `rows` interferer frequencies at `level`.
/// It is recognized and plotted under `title`. Returns a map of the `diagram`, what was `found`,
/// the `rbw`, the `clearance` that two lines need to be read apart, and whether it is `sound`.
/// Example: action("transmitter_on"); print(diagram::explore("Overview", 0.dBm, 21, 9).found);
fn explore(title, level, rows, max_order) {
    explore(title, level, rows, max_order, "full")
}

/// Likewise by a `strategy`, as for `measure`. The map also has the whole grid as `f1`.
/// Example: action("transmitter_on"); print(diagram::explore("Overview", 0.dBm, 201, 9, "adaptive").diagram.len);
fn explore(title, level, rows, max_order, strategy) {
    let f_t = transmitter().frequency;
    let f1 = linspace(f_t - reach(), f_t + reach(), rows);
    let rbw = rbw_for(2 * reach(), 1001);
    let settings = #{ start: f1[0], stop: f1[-1], points: 1001, rbw: rbw } + smoothing(rbw, strategy);
    let options = #{ carrier: f_t, bandwidth: transmitter().bandwidth, threshold: transmitter().power - 79.dB, max_order: max_order };
    let measured = measure("spectrogram", level, f1, settings, strategy, options);
    let found = recognize(measured, options);
    plot(measured, #{ title: title, lines: found });
    let clearance = max(4 * rbw, 4 * (transmitter().bandwidth ?? 0.Hz));
    #{ diagram: measured, f1: f1, found: found, rbw: rbw, clearance: clearance, sound: validate(measured, found) }
}

/// As `validate`, for a two-tone diagram with the analyzer at `f_r`. Each interferer must show as it passes `f_r`.
///
/// ```rhai
/// let second = generator("interferer2");
/// second.level = -10.dBm;
/// second.on();
/// let grid = linspace(2002.MHz, 2034.MHz, 33);
/// sa.rbw = 2.MHz;
/// let measured = two_tone_diagram(source, second, sa, grid, grid, 2018.MHz);
/// diagram::vouch_two_tone(measured, recognize(measured, #{ carrier: 2.GHz }), 2018.MHz);
/// ```
fn vouch_two_tone(measured, found, f_r) {
    let passes = |axis| axis[0] < f_r && f_r < axis[-1];
    if !is_confirmed(measured) {
        return false;
    } else if passes.call(measured.f1) && found.components.all(|line| line.z1 == 0)
        || passes.call(measured.columns) && found.components.all(|line| line.z2 == 0) {
        inconclusive("both interferers are seen", `one leaves no line at ${f_r}: is it connected, and is that channel free of emissions?`);
    } else {
        return true;
    }
    false
}
