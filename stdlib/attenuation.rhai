//! Intermodulation attenuation as the standards define it: the carrier over the strongest product,
//! with an interferer a set ratio under the carrier.
//!
//! A `setting` is a map of the interferer's `offset` from the carrier, its `coupling` under it,
//! and the `limit` (from `std/limits`, or `()`). With `within`, two offsets, the interferer may be
//! moved between them to keep the products clear of the transmitter's own spurs.
import "std/channel" as channel;
import "std/interferer" as interferer;
import "std/product" as product;
import "std/transmitter" as tx;
import "std/validity" as validity;

// How far under the limit the bench's floor has to be.
const RANGE_MARGIN = 10.dB;
// The RBW of the weakest readings, where the script leaves the choice to rimlab.
const NARROWEST_RBW = 300.Hz;
// Sweeps averaged in a reading.
const AVERAGES = 4;
// If every product is this far over the floor, one sweep is enough to read the backgrounds.
const CLEAR_OF_FLOOR = 25.dB;
// Nothing but the carrier is expected within this fraction of its frequency.
const CARRIER_CLEARANCE = 0.01;
// The interferer beside a modulated carrier is located in this RBW.
const INTERFERER_RBW = 1.kHz;
// With a modulated carrier, the search range is the bandwidth divided by this.
const MODULATED_SEARCH_DIVISOR = 100;
// A modulated carrier loses more than this when only a quarter of its channel is read.
const LEAST_QUARTER_CHANNEL_LOSS = 1.dB;
// A product less than this over the reading without the interferer is only an upper bound.
const CLEAR_OF_BACKGROUND = 10.dB;
// The input attenuation is raised by this much to find the analyzer's own products.
const ATTENUATION_STEP = 10.dB;
// A product that then drops by more than this is the analyzer's. A real signal does not drop.
const ANALYZER_PRODUCT_DROP = 1.5.dB;
// No bench reaches this limit, so with it every product is tested for being the analyzer's.
const UNREACHABLE_LIMIT = 300.dB;
// A product within this of the floor is too weak to validate.
const LEAST_SNR_TO_VALIDATE = 18.dB;
// The plotted spectrum is at least this many offsets wide, so that it shows both IM3 products.
const PLOT_OFFSETS = 5;
// The span of that plot in RBWs, and its number of points.
const PLOT_RBWS = 300;
const PLOT_POINTS = 1001;

const NOT_VALIDATED = "not validated: the set-up may make this product; `validate=true` tells";

/// Switches the transmitter on, and measures its carrier as a tone in this `rbw`. Returns the
/// `carrier`'s frequency and `level`, and how to read the rest. With an `rbw` of `()`, it is
/// chosen for each reading, down to 300 Hz.
/// Example: print(attenuation::start(300.Hz).level);
fn start(rbw) {
    at_rated_power(start_unchecked(rbw))
}

/// As `start`, but it checks neither the carrier's power nor the result of the last bench check.
/// Example: print(attenuation::start_unchecked(()).level);
fn start_unchecked(rbw) {
    let rbw_is_auto = rbw == ();
    let rbw = rbw ?? global::NARROWEST_RBW;
    tx::start();
    let f_t = transmitter().frequency;
    analyzer("analyzer").configure(#{ averages: global::AVERAGES, average_type: "log" });
    let found = product::locate(f_t, product::SEARCH_FRACTION * f_t, rbw);
    let width = transmitter().bandwidth;
    if found == () && width != () {
        throw `there is no unmodulated carrier near ${f_t}, and this method needs one. `
            + `The bench file says that the transmitter is modulated over ${width}: `
            + "key it without modulation, or measure it with `survey` or `amplitude`";
    } else if found == () {
        throw `there is no unmodulated carrier near ${f_t}: `
            + "is the transmitter on, and the analyzer connected?";
    }
    product::expect_tone(found, rbw, global::CARRIER_CLEARANCE * f_t);
    let search = max(product::TRACKING_RBWS * rbw, product::TRACKING_FRACTION * f_t);
    product::follow(#{
        carrier: found, f1: found, spurs: [], search: search, rbw: rbw, rbw_is_auto: rbw_is_auto,
    })
}

/// As `start`, for a modulated carrier. Everything is read as the power in this `bandwidth`.
/// Example: print(attenuation::start_modulated(4.5.MHz).level);
fn start_modulated(bandwidth) {
    tx::start();
    let f_t = transmitter().frequency;
    let floor = channel::floor_near(f_t, bandwidth);
    let tones = product::follow(#{
        carrier: f_t, f1: f_t, spurs: [], bandwidth: bandwidth, floor: floor,
        search: bandwidth / global::MODULATED_SEARCH_DIVISOR, rbw: global::INTERFERER_RBW,
    });
    if tones.level.is_upper_bound {
        throw `there is no carrier in the channel at ${f_t}: `
            + "is the transmitter on, and the analyzer connected?";
    }
    let share = channel::power(f_t, bandwidth / 4).as_read - tones.level.as_read;
    if share > -global::LEAST_QUARTER_CHANNEL_LOSS {
        warn("the carrier is not modulated over its channel, as the standard requires: "
            + "this run is only a pre-check");
        verdict_is_about("a pre-check");
    }
    at_rated_power(tones)
}

private fn at_rated_power(tones) {
    if last_bench_check() == "wrong_level" {
        inconclusive("interferer's level is right",
            "the last bench_check found it wrong: mend the bench, and run `bench_check` again");
    }
    tx::expect_power(tones.level);
    output("carrier_dbm", tones.level, "Carrier power");
    tones
}

/// Whether a reading is more than the floor: a tone, or the skirt of one.
private fn stands_out(reading) {
    !reading.level.is_upper_bound || reading.level.is_lower_bound
}

/// Reads the products' frequencies without the interferer. A product that was at the floor is not
/// read again. The readings are averaged only if a product is weak.
private fn backgrounds(products, readings, tones) {
    let is_due = readings.map(|r| stands_out(r));
    let clear = global::CLEAR_OF_FLOOR;
    let has_weak = readings.some(|r, k| is_due[k] && r.level.as_read < r.floor + clear);
    let sa = analyzer("analyzer");
    if !has_weak && "bandwidth" !in tones { sa.averages = 1; }
    let again = product::read_all(products.filter(|p, k| is_due[k]), tones);
    sa.averages = global::AVERAGES;
    readings.map(|r, k| if is_due[k] { again.shift() } else { r })
}

/// The products at one offset, with the interferer and then without it.
private fn probe(tones, products, offset, level) {
    let source = generator("interferer");
    analyzer("analyzer").configure(#{ rbw: tones.rbw, vbw: tones.rbw });
    let tones = interferer::place(product::follow(tones), offset, level);
    source.on();
    // The interferer may compress or pull the carrier.
    tones = product::follow(tones);
    let readings = product::read_all(products, tones);
    source.off();
    let backgrounds = backgrounds(products, readings, tones);
    let unseen = if !tones.is_seen {
        `the analyzer does not see the interferer at ${source.frequency}`
    };
    #{ offset: offset, tones: tones, interferer: level, f1: source.frequency,
       readings: readings, backgrounds: backgrounds, problem: bench_problem() ?? unseen }
}

/// Whether a product or the interferer lies on an emission that is there without the interferer.
private fn is_on_spur(point) {
    !point.tones.is_seen || point.backgrounds.some(|r| stands_out(r) && !r.level.is_suspect)
}

/// Whether a product drops when the input attenuation is raised. If so, the analyzer generates it.
private fn is_made_by_analyzer(p, point, level) {
    let sa = analyzer("analyzer");
    let source = generator("interferer");
    source.on();
    try {
        sa.attenuation = sa.attenuation + global::ATTENUATION_STEP;
        // Reading it back fails if the analyzer has refused the setting.
        sa.attenuation;
    } catch {
        sa.attenuation = ();
        warn("the analyzer has no more attenuation, so it was not checked for products of its own");
    }
    let again = product::read(p, point.tones).level;
    sa.attenuation = ();
    source.off();
    again.as_read < level.as_read - global::ANALYZER_PRODUCT_DROP
}

/// Measures one setting, for the products up to `max_order`. Returns it with the `attenuation` of
/// its worst `product`, the `offset` that was used, and the bench's `range`; or with a `problem`.
/// Example: print(attenuation::measure(attenuation::start(300.Hz), setting, 3).attenuation);
fn measure(tones, setting, max_order) {
    let level = (tones.level.as_read - setting.coupling).round_to(0.01.dB);
    let most = generator("interferer").max_level;
    if level > most {
        let problem = `it takes an interferer of ${level}, and the bench's limits allow ${most}`
            + " at the transmitter's port";
        return setting + #{ problem: problem };
    }
    if bench_problem() != () {
        return setting + #{ problem: bench_problem() };
    }
    let products = product::classical(max_order, []);
    let point = probe(tones, products, setting.offset, level);
    let bounds = setting.get("within") ?? [setting.offset, setting.offset];
    // If a spur is in the way, try three other offsets on each side, the nearest first.
    for step in [1, -1, 2, -2, 3, -3] {
        let offset = setting.offset + step * (2 * tones.search + 2 * tones.rbw);
        let is_allowed = bounds.min() <= offset && offset <= bounds.max();
        if is_on_spur(point) && bench_problem() == () && is_allowed {
            point = probe(tones + #{ shift: point.tones.shift }, products, offset, level);
        }
    }
    if point.problem != () {
        return setting + #{ problem: point.problem };
    }
    let carrier = point.tones.level;
    let levels = [];
    for (p, k) in products {
        let level = point.readings[k].level;
        let background = point.backgrounds[k].level;
        let is_near_limit = setting.limit != ()
            && (carrier - level).as_read < setting.limit.min + global::RANGE_MARGIN;
        let is_masked = !background.is_upper_bound
            && level.as_read < background.as_read + global::CLEAR_OF_BACKGROUND;
        // A background or the analyzer's own product adds to the reading, so it is an upper bound.
        let is_bound = is_masked
            || level.is_sound && is_near_limit && is_made_by_analyzer(p, point, level);
        levels.push(if is_bound { level.as_upper_bound } else { level });
    }
    let worst = levels.max();
    let k = levels.index_of(|level| level.as_read == worst.as_read);
    setting + point + #{ product: products[k], level: worst, attenuation: carrier - worst,
        range: carrier.as_read - point.backgrounds.map(|background| background.floor).max() }
}

/// How far under the carrier the bench's own products and noise are, with the interferer at this
/// `offset` and `coupling`. If the carrier `is_clean`, every product is the bench's. Otherwise only
/// those that the analyzer makes are. `()` if it cannot be measured, which is recorded.
/// Example: print(attenuation::bench_floor(attenuation::start(()), 75.kHz, 30.dB, false));
fn bench_floor(tones, offset, coupling, is_clean) {
    let limit = #{ min: global::UNREACHABLE_LIMIT };
    let result = measure(tones, #{ offset: offset, coupling: coupling, limit: limit }, 3);
    if result.problem != () {
        inconclusive("floor is measured", result.problem);
    } else if is_clean || !result.level.is_sound {
        result.attenuation.as_read.round_to(0.1.dB)
    } else {
        result.range.round_to(0.1.dB)
    }
}

private fn signed(offset) {
    `${if offset > 0.Hz { "+" } else { "" }}${offset}`
}

/// A setting for each of `offsets`. Its interferer may be moved within `range`, two distances from
/// the carrier, on its own side.
/// Example: print(attenuation::settings([-75.kHz, 75.kHz], [50.kHz, 100.kHz], 30.dB, ()).len);
fn settings(offsets, range, coupling, limit) {
    let all = [];
    for offset in offsets {
        let within = if offset > 0.Hz { range } else { [-range[0], -range[1]] };
        let rounded = offset.round_to(1.Hz);
        all.push(#{ offset: rounded, within: within, coupling: coupling, limit: limit });
    }
    all
}

/// The result of `measure` for each setting.
/// Example: print(attenuation::measure_each(attenuation::start(300.Hz), [setting], 3).len);
fn measure_each(tones, settings, max_order) {
    sweep("Attenuation", settings, |setting| {
        let result = measure(tones, setting, max_order);
        if result.problem == () {
            tones += #{ carrier: result.tones.carrier, shift: result.tones.shift };
        }
        result
    })
}

/// Checks the results of `measure_each` against their limits, with a plot and a table. Unless the
/// worst product `will_be_validated`, a failure says that it was not. Returns the results that have
/// an attenuation. The output `attenuation_db` is the worst of all that the procedure has judged.
/// Example: attenuation::judge(results, false);
fn judge(results, will_be_validated) {
    let advice = if will_be_validated { #{} } else { #{ if_failed: global::NOT_VALIDATED } };
    test "Intermodulation attenuation" {
        for r in results {
            let name = `interferer ${r.coupling} down at ${signed(r.offset)}`;
            if r.problem != () {
                inconclusive(name, r.problem);
            } else if r.limit != () {
                check(name, r.attenuation, advice + r.limit);
            } else if r.attenuation.is_suspect {
                inconclusive(name, product::OVERLOAD);
            }
        }
    }
    let measured = results.filter(|r| r.problem == ());
    check_range(measured.filter(|r| r.limit != ()));
    let worst = measured.map(|r| r.attenuation) + [output_so_far("attenuation_db")];
    output("attenuation_db", worst.filter(|db| db != ()).min(), "Worst attenuation");
    output("points", (output_so_far("points") ?? []) + measured.map(|r| #{
        offset_hz: r.offset, coupling_db: r.coupling,
        product: r.product.formula, level_dbm: r.level,
        attenuation_db: r.attenuation, at_least: r.attenuation.is_lower_bound, range_db: r.range,
    }));
    if !measured.is_empty() {
        show(measured);
    }
    measured
}

private fn check_range(results) {
    if results.is_empty() {
        return;
    }
    test "Bench" {
        let name = "dynamic range beyond the limit";
        let spare = results.map(|r| r.range - r.limit.min).min();
        if spare >= global::RANGE_MARGIN {
            check(name, spare, #{ min: global::RANGE_MARGIN, uncertainty: 0.dB });
        } else {
            inconclusive(name, `it is ${spare}, and has to be ${global::RANGE_MARGIN}: `
                + "lower the RBW, or the loss before the analyzer");
        }
    }
}

/// `measure_each` and then `judge`.
/// Example: attenuation::run(attenuation::start(300.Hz), [setting], 3);
fn run(tones, settings, max_order) {
    judge(measure_each(tones, settings, max_order), true)
}

private fn show(results) {
    let couplings = [];
    for r in results {
        if !couplings.some(|known| known == r.coupling) { couplings.push(r.coupling); }
    }
    let series = [];
    for (coupling, color) in couplings {
        let rows = results.filter(|r| r.coupling == coupling);
        let limited = rows.filter(|r| r.limit != ());
        series.push(#{
            x: rows.map(|r| r.offset), y: rows.map(|r| r.attenuation),
            name: `interferer ${coupling} down`, style: "points", color: color,
        });
        if !limited.is_empty() {
            series.push(#{
                x: limited.map(|r| r.offset), y: limited.map(|r| r.limit.min),
                name: "its limit", style: "dashed", color: color, limit: "min",
            });
        }
    }
    plot(series, #{
        title: "Intermodulation attenuation",
        x_label: "Interferer offset",
        y_label: "Carrier over worst product",
    });
    let columns = [
        "Offset", "Interferer", "Product",
        "Frequency", "Level", "Attenuation", "Dynamic range",
    ];
    let rows = results.map(|r| {
        let frequency = product::frequency(r.product, r.tones).round_to(100.Hz);
        [
            r.offset, r.interferer, r.product.formula,
            frequency, r.level, r.attenuation, r.range.round_to(0.1.dB),
        ]
    });
    table("The worst product at each offset", columns, rows);
}

/// Switches the interferer on as it was for the worst of the `results` of `run`. Returns that
/// result, or `()` if there is none.
/// Example: print(attenuation::return_to_worst(results).offset);
fn return_to_worst(results) {
    let margins = results.map(|r| r.attenuation.as_read - (r.limit?.min ?? 0.dB));
    let least = margins.min();
    if least == () {
        return;
    }
    let worst = results[margins.index_of(|margin| margin == least)];
    let source = generator("interferer");
    source.frequency = worst.f1;
    source.level = worst.interferer;
    source.on();
    worst
}

/// Draws a trace, with a point on each signal of this result.
private fn plot_spectrum(trace, result) {
    let frequencies = trace.frequencies;
    let series = [#{ x: frequencies, y: trace.levels, marks: frequencies.map(|f| "plain") }];
    let signals = [
        #{ name: "carrier", frequency: result.tones.carrier },
        #{ name: "interferer", frequency: result.tones.f1 },
        #{
            name: `worst product, ${result.product.formula}`,
            frequency: product::frequency(result.product, result.tones),
        },
    ];
    for signal in signals {
        if signal.frequency >= frequencies[0] && signal.frequency <= frequencies[-1] {
            series.push(#{
                x: [signal.frequency], y: [trace.level_at(signal.frequency)],
                name: signal.name, style: "points", marks: ["plain"],
            });
        }
    }
    plot(series, #{ title: `Spectrum with the interferer at ${signed(result.offset)}` });
}

/// Plots the spectrum at the worst result, over `span`. With `validate`, it also checks where the
/// worst product arises.
/// Example: attenuation::conclude(results, 500.kHz, false);
fn conclude(results, span, validate) {
    let worst = return_to_worst(results);
    if worst == () {
        return;
    }
    let tones = worst.tones;
    let sa = analyzer("analyzer");
    let span = max(span, global::PLOT_OFFSETS * abs(worst.offset));
    let trace = if "bandwidth" in tones {
        channel::trace(tones.carrier, span, 2 * tones.bandwidth)
    } else {
        let rbw = max(tones.rbw, standard_bandwidth(span / global::PLOT_RBWS));
        sa.configure(#{
            center: tones.carrier, span: span, points: global::PLOT_POINTS,
            rbw: rbw, vbw: (), detector: "peak", averages: 1,
        });
        sa.trace()
    };
    plot_spectrum(trace, worst);
    note("The spectrum shows only the part of the interferer that comes back to the analyzer.");
    sa.configure(#{ rbw: tones.rbw, vbw: tones.rbw, averages: global::AVERAGES });
    let has_limit = worst.limit != ();
    let attenuation = worst.attenuation.as_read;
    if validate && worst.level.is_upper_bound && (!has_limit || attenuation >= worst.limit.min) {
        note("No product stands out, so there is none to validate.");
    } else if validate && has_limit && is_safe_and_weak(worst) {
        note("The worst product is well within its limit, and too near the floor to validate.");
    } else if validate {
        output("source", validity::verify([worst.product], tones)[0], "Source of the products");
    } else if has_limit && attenuation < worst.limit.min {
        note("The failing product was not validated. "
            + "It may arise in the generator or the circulator, and not in the transmitter. "
            + "Run again with `--set validate=true` to find out.");
    }
    generator("interferer").off();
}

/// Whether a result is well within its limit, and its product is too near the floor to validate.
private fn is_safe_and_weak(result) {
    let well_within = result.limit.min + global::RANGE_MARGIN;
    let near_floor = result.range - global::LEAST_SNR_TO_VALIDATE;
    result.attenuation.as_read >= max(well_within, near_floor)
}

/// Warns if a parameter is not at its `standard` value, since the run is then not by the standard.
/// Example: attenuation::as_standard("coupling", 30.dB, 30.dB);
fn as_standard(name, value, standard) {
    if value != standard {
        warn(`${name} is ${value}, where the method has ${standard}: `
            + "this run departs from the standard");
    }
    value
}
