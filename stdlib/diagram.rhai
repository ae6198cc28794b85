//! Measuring a double-frequency diagram, and judging whether it can be trusted.
import "std/product" as product;

// The default display threshold is this far under the transmitter's power.
export const DISPLAY_RANGE = 79.dB;
// Points in each trace, as in the paper.
export const TRACE_POINTS = 1001;
// The paper's VBW is the RBW divided by this.
export const RBW_PER_VBW = 10;
// A spur that a diagram shows is looked for within this many of the diagram's RBWs.
export const SPUR_SEARCH_RBWS = 1 / 3.0;

// The RBW in frequency bins, as in the paper, so that no line falls between two bins.
const BINS_PER_RBW = 2.05;
// Sweeps averaged in each trace, as in the paper.
const PAPER_AVERAGES = 10;
// With the VBW equal to the RBW, this many averages are as sensitive as the paper's settings.
const QUICK_AVERAGES = 30;
// The paper's sweep reaches this fraction of the carrier's frequency to each side.
const USUAL_REACH = 0.1;
// To separate the products of a wide carrier, the sweep reaches this many of its bandwidths.
const REACH_BANDWIDTHS = 20;
// The sweep never reaches further than this fraction of the carrier's frequency.
const MOST_REACH = 0.45;
// The peak detector reads a modulated carrier correctly if it is narrower than this many RBWs.
const NARROW_CARRIER = 0.3;
// Fewer rows than this may be too few to show a line.
const FEW_ROWS = 8;
// Two lines can be read separately if they are this many RBWs, or carrier bandwidths, apart.
const CLEARANCE_WIDTHS = 4;

/// The paper's resolution bandwidth for a sweep: 2.05 bins, so that no line falls between them.
/// Example: print(diagram::rbw_for(400.MHz, 1001));
fn rbw_for(span, points) {
    max((global::BINS_PER_RBW * span / (points - 1)).round_to(1.Hz), 1.Hz)
}

/// The `vbw` and the `averages` of a row, by the `strategy`. Both settings average about 30 values
/// of the noise, and so are equally sensitive. A full sweep keeps the paper's settings, which take
/// three times as long.
/// Example: print(diagram::smoothing(820.kHz, "adaptive").averages);
fn smoothing(rbw, strategy) {
    let is_quick = strategy == "adaptive" || transmitter().bandwidth != ();
    if is_quick {
        #{ vbw: rbw, averages: global::QUICK_AVERAGES }
    } else {
        #{ vbw: max(rbw / global::RBW_PER_VBW, 1.Hz), averages: global::PAPER_AVERAGES }
    }
}

/// How far a diagram goes to each side of the carrier: a tenth of its frequency, as in the paper,
/// or as far as it takes to separate the products of a wide carrier.
/// Example: print(diagram::reach());
fn reach() {
    let f_t = transmitter().frequency;
    let for_wide_carrier = global::REACH_BANDWIDTHS * (transmitter().bandwidth ?? 0.Hz);
    min(max(global::USUAL_REACH * f_t, for_wide_carrier), global::MOST_REACH * f_t)
}

// Averaging in decibels misreads a noise-like signal, so this averages power. The peak detector
// misreads it too, unless the signal is much narrower than the RBW.
private fn use_mean_power() {
    let sa = analyzer("analyzer");
    sa.average_type = "power";
    if transmitter().bandwidth < global::NARROW_CARRIER * sa.rbw {
        return;
    }
    sa.detector = "rms";
    try {
        // Reading it back fails if the analyzer has no RMS detector.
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
///
/// ```rhai
/// let f1 = linspace(1.9.GHz, 2.1.GHz, 51);
/// diagram::measure("near", 0.dBm, f1, #{}, "adaptive", #{ max_order: 5 });
/// ```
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
    let measured = if strategy == "full" {
        spectrogram(source, sa, f1, name)
    } else {
        adaptive_spectrogram(source, sa, f1, name, options)
    };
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

/// Makes the procedure inconclusive if the bench may be why a diagram is empty or crowded: the
/// analyzer was overloaded, the monitor has found a problem, or the carrier or the interferer has
/// no line. Returns whether the diagram is valid.
/// Example: diagram::validate(swept, found);
fn validate(measured, found) {
    let f_t = transmitter().frequency;
    let in_view = measured.columns[0] < f_t && f_t < measured.columns[-1];
    let overlap = measured.columns[0] < measured.f1[-1] && measured.f1[0] < measured.columns[-1];
    if !is_confirmed(measured) {
        return false;
    } else if in_view && found.components.all(|line| line.kind != "fundamental") {
        inconclusive("carrier is seen",
            `there is none near ${f_t}: is the transmitter on, and the analyzer connected?`);
    } else if overlap && found.components.all(|line| line.z1 == 0) {
        let cause = if measured.len < global::FEW_ROWS {
            `${measured.len} rows may be too few to show one`
        } else {
            "is it too weak?"
        };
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
/// the `rbw`, the `clearance` that two lines need to be read separately, and `sound`, which is
/// whether the diagram is valid.
/// Example: action("transmitter_on"); print(diagram::explore("Overview", 0.dBm, 21, 9).found);
fn explore(title, level, rows, max_order) {
    explore(title, level, rows, max_order, "full")
}

/// Likewise by a `strategy`, as for `measure`. The map also has the whole grid as `f1`.
///
/// ```rhai
/// action("transmitter_on");
/// print(diagram::explore("Overview", 0.dBm, 201, 9, "adaptive").diagram.len);
/// ```
fn explore(title, level, rows, max_order, strategy) {
    let f_t = transmitter().frequency;
    let f1 = linspace(f_t - reach(), f_t + reach(), rows);
    let rbw = rbw_for(2 * reach(), global::TRACE_POINTS);
    let settings = #{ start: f1[0], stop: f1[-1], points: global::TRACE_POINTS, rbw: rbw }
        + smoothing(rbw, strategy);
    let options = #{
        carrier: f_t, bandwidth: transmitter().bandwidth,
        threshold: transmitter().power - global::DISPLAY_RANGE, max_order: max_order,
    };
    let measured = measure("spectrogram", level, f1, settings, strategy, options);
    let found = recognize(measured, options);
    plot(measured, #{ title: title, lines: found });
    let clearance = global::CLEARANCE_WIDTHS * max(rbw, transmitter().bandwidth ?? 0.Hz);
    let is_valid = validate(measured, found);
    #{ diagram: measured, f1: f1, found: found, rbw: rbw, clearance: clearance, sound: is_valid }
}

/// As `validate`, for a two-tone diagram with the analyzer at `f_r`. Each interferer must show as
/// it passes `f_r`.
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
        inconclusive("both interferers are seen",
            `one leaves no line at ${f_r}: `
                + "is it connected, and is that channel free of emissions?");
    } else {
        return true;
    }
    false
}
