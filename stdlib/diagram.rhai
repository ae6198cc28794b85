//! Measuring a double-frequency diagram, and judging whether it can be trusted.
import "std/transmitter" as tx;

/// The paper's resolution bandwidth for a sweep: 2.05 bins, so that no line falls between them.
/// Example: print(diagram::rbw_for(400.MHz, 1001));
fn rbw_for(span, points) {
    max((2.05 * span / (points - 1)).round_to(1.Hz), 1.Hz)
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
    sa.configure(#{ detector: "peak" } + settings);
    source.frequency = f1[0];
    source.level = level;
    source.on();
    let measured = if strategy == "full" { spectrogram(source, sa, f1, name) } else { adaptive_spectrogram(source, sa, f1, name, options) };
    source.off();
    measured
}

/// A line's response, or an empty one if it cannot be followed. Pulling and capture take all off their lines.
private fn followed(measured, found, line) {
    let is_pulled = found.anomalies.some(|anomaly| anomaly.kind == "pulling");
    if is_pulled || line?.snr == () { #{ f1: [], levels: [] } } else { found.response(measured, line) }
}

/// The f1 at which a response is gone, next to a row where it stands 20 dB above the noise; or `()`.
private fn break_in(along, found) {
    let is_strong = |k| k >= 0 && k < along.levels.len && along.levels[k].as_read > found.noise + 20.dB;
    for (level, k) in along.levels {
        if level.is_upper_bound && (is_strong.call(k - 1) || is_strong.call(k + 1)) {
            return along.f1[k];
        }
    }
}

/// Makes the run inconclusive if an empty or crowded diagram may be the bench's doing: the
/// analyzer overloaded, or the carrier or the interferer missing, from the start or from some row on.
/// Returns whether the diagram is sound.
/// Example: diagram::vouch(swept, found);
fn vouch(measured, found) {
    let f_t = transmitter().frequency;
    let carrier = found.components.find(|line| line.kind == "fundamental");
    let in_view = measured.columns[0] < f_t && f_t < measured.columns[-1];
    let overlap = measured.columns[0] < measured.f1[-1] && measured.f1[0] < measured.columns[-1];
    let along = followed(measured, found, carrier);
    let carrier_break = break_in(along, found);
    let levels = along.levels;
    let sway = if !levels.is_empty() && carrier.snr > 40.dB { levels.max().as_read - levels.min().as_read } else { 0.dB };
    // Its own line is lost altogether if it lapses early, where a product's may not be.
    let moving = found.components.find(|line| line.kind == "test_signal") ?? found.products.get(0);
    let interferer_break = break_in(followed(measured, found, moving), found);
    if measured.overload {
        inconclusive("analyzer is linear", "it was overloaded: put a pad before it, and add that to its path_loss");
    } else if carrier_break != () {
        inconclusive("carrier is steady", `it is gone at f1 = ${carrier_break}: ${tx::LAPSE}`);
    } else if sway > 3.dB {
        inconclusive("carrier is steady", `it varies by ${sway} over the sweep: ${tx::LAPSE}`);
    } else if interferer_break != () {
        inconclusive("interferer is steady", `it is gone at f1 = ${interferer_break}: ${tx::LOOSE}`);
    } else if in_view && carrier == () {
        inconclusive("carrier is seen", `there is none near ${f_t}: is the transmitter on, and the analyzer connected?`);
    } else if overlap && found.components.all(|line| line.z1 == 0) {
        let cause = if measured.len < 8 { `${measured.len} rows may be too few to show one` } else { "is its generator connected?" };
        inconclusive("interferer is seen", `no line moves with it: ${cause}`);
    } else {
        if carrier != () && abs(carrier.level.as_read - transmitter().power) > 3.dB {
            warn(`the carrier reads ${carrier.level}, not the bench file's ${transmitter().power}: check the path loss`);
        }
        if sway > 1.dB {
            warn(`the carrier varies by ${sway} over the sweep, and the products' levels with it`);
        }
        return true;
    }
    false
}

/// The paper's sweep, scaled to this transmitter, with `rows` interferer frequencies at `level`.
/// It is recognized and plotted under `title`. Returns a map of the `diagram`, what was `found`,
/// the `rbw`, and whether it is `sound`.
/// Example: action("transmitter_on"); print(diagram::explore("Overview", 0.dBm, 21, 9).found);
fn explore(title, level, rows, max_order) {
    explore(title, level, rows, max_order, "full")
}

/// Likewise by a `strategy`, as for `measure`. The map also has the whole grid as `f1`.
/// Example: action("transmitter_on"); print(diagram::explore("Overview", 0.dBm, 201, 9, "adaptive").diagram.len);
fn explore(title, level, rows, max_order, strategy) {
    let f_t = transmitter().frequency;
    let f1 = linspace(0.9 * f_t, 1.1 * f_t, rows);
    let rbw = rbw_for(0.2 * f_t, 1001);
    let settings = #{ start: 0.9 * f_t, stop: 1.1 * f_t, points: 1001, rbw: rbw, vbw: rbw / 10, averages: 10 };
    let options = #{ carrier: f_t, threshold: transmitter().power - 79.dB, max_order: max_order };
    let measured = measure("spectrogram", level, f1, settings, strategy, options);
    let found = recognize(measured, options);
    plot(measured, #{ title: title, lines: found });
    #{ diagram: measured, f1: f1, found: found, rbw: rbw, sound: vouch(measured, found) }
}

/// As `vouch`, for a two-tone diagram with the analyzer at `f_r`. Each interferer must show as it passes `f_r`.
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
    if measured.overload {
        inconclusive("analyzer is linear", "it was overloaded: put a pad before it, and add that to its path_loss");
    } else if passes.call(measured.f1) && found.components.all(|line| line.z1 == 0)
        || passes.call(measured.columns) && found.components.all(|line| line.z2 == 0) {
        inconclusive("both interferers are seen", `one leaves no line at ${f_r}: is it connected, and is that channel free of emissions?`);
    } else {
        return true;
    }
    false
}
