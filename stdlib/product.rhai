//! Naming one product, and reading it in a narrow bandwidth.
//!
//! A product is a map of `z1`, `z3`, `z_spurs`, `order` and `formula`. A set of `tones` is a map of
//! `f1`, `carrier` and `spurs`: the frequencies at which the analyzer sees them. These differ from
//! the nominal ones if the references are not locked. With `rbw_is_auto`, each reading has the RBW
//! that its level needs.
//!
//! The tones of a modulated carrier also have one of these:
//!
//! - the `bandwidth` in which everything is read, and the bench's `floor` in it;
//! - the `carrier_width`. Each product is then read over its whole width.
import "std/channel" as channel;

// The RBW of the weakest readings, where the script leaves the choice to rimlab.
const NARROWEST_RBW = 200.Hz;

// A modulated product is read in this many carrier widths more than its own.
const WIDTH_MARGIN = 0.3;

// A tone is looked for within this fraction of its nominal frequency: 50 ppm.
export const SEARCH_FRACTION = 50e-6;
// A tone that has been found is tracked within this fraction of the carrier's frequency, or within
// this many RBWs if that is more.
export const TRACKING_FRACTION = 0.25e-6;
export const TRACKING_RBWS = 3;
// The search covers at most this fraction of the distance to the other tone, so as not to find it.
const MOST_SEARCH = 0.25;

// The paper's interferer: its frequency over the carrier's, and its level under the carrier.
const USUAL_F1_RATIO = 1.0255;
const USUAL_COUPLING = 12.dB;
// The interferer's usual distance from a modulated carrier, in bandwidths.
const USUAL_SPACING = 5;
// Nearer than this many bandwidths, the products overlap.
const LEAST_SPACING = 3;
// The RBW in which the interferer is located beside a modulated carrier.
const INTERFERER_RBW = 1.kHz;
// With a modulated carrier, the search range is the carrier's width divided by this.
const MODULATED_SEARCH_DIVISOR = 10;

// A tone fits in an RBW if it reads at most this much lower than in a wide one.
const MOST_RBW_LOSS = 1.dB;
// It is read this many times, since a modulated carrier reads differently each time.
const FIT_READINGS = 5;
// The wide RBW is this many times the narrow one, if the next signal stays CLEARANCE_RBWS away.
const WIDE_RBW_RATIO = 10;
const CLEARANCE_RBWS = 30;

// The spurs are located again once the carrier has drifted by the search range divided by this.
const DRIFT_DIVISOR = 6;
// A peak more than this many search ranges from a spur is not taken for that spur.
const MOST_SPUR_DRIFT = 4;

export const OVERLOAD =
    "the analyzer was overloaded: put a pad before it, and add that to its path_loss";

/// The product z1·f1 + z3·f_t + Σ z_spurs·f_s.
/// Example: print(product::named(-1, 2, []).formula);
fn named(z1, z3, z_spurs) {
    let order = z_spurs.reduce(|sum, z| sum + abs(z), abs(z1) + abs(z3));
    #{ z1: z1, z3: z3, z_spurs: z_spurs, order: order, formula: formula(z1, z3, z_spurs) }
}

/// The product of a recognized component.
/// Example: print(product::of(line).order);
fn of(component) {
    named(component.z1, component.z3, component.z_spurs)
}

/// The products of carrier and interferer alone, of odd orders up to `max_order`.
/// Example: print(product::classical(7, []).len);
fn classical(max_order, spurs) {
    let products = [];
    let none = spurs.map(|spur| 0);
    for n in 1..=(max_order - 1) / 2 {
        products += [named(-n, n + 1, none), named(n + 1, -n, none)];
    }
    products
}

/// The interferer frequency of the paper's Fig. 7, scaled to this transmitter. It is further out
/// where the products of a wide carrier would overlap.
/// Example: print(product::usual_f1());
fn usual_f1() {
    let f_t = transmitter().frequency;
    let clear_of_carrier = f_t + global::USUAL_SPACING * (transmitter().bandwidth ?? 0.Hz);
    max(global::USUAL_F1_RATIO * f_t, clear_of_carrier).round_to(1.kHz)
}

/// The paper's interferer level, 12 dB under the carrier, or as near as the bench allows.
/// Example: print(product::usual_level());
fn usual_level() {
    min(transmitter().power - global::USUAL_COUPLING, generator("interferer").max_level)
}

/// The same as the analyzer's `zoom_to`.
/// Example: action("transmitter_on"); print(product::locate(2.GHz, 100.kHz, 200.Hz));
fn locate(frequency, search, rbw) {
    analyzer("analyzer").zoom_to(frequency, search, rbw)
}

/// Whether all of the tone at `frequency` fits in the bandwidth `narrow`: it reads no higher in
/// `wide`. The analyzer is left with `narrow`.
/// Example: action("transmitter_on"); print(product::fits(2.GHz, 1.kHz, 30.kHz));
fn fits(frequency, narrow, wide) {
    let sa = analyzer("analyzer");
    sa.configure(#{ rbw: wide, vbw: wide });
    let whole = sa.peak_near(frequency, wide).level.as_read;
    sa.configure(#{ rbw: narrow, vbw: narrow });
    for attempt in 0..global::FIT_READINGS {
        let level = sa.track_carrier(#{ carrier: frequency, search: narrow }).level.as_read;
        if level < whole - global::MOST_RBW_LOSS {
            return false;
        }
    }
    true
}

/// Makes the run inconclusive if the carrier is too wide for readings in `rbw`, which would then
/// all be low. No other signal may be within `clearance` of the carrier.
/// Example: action("transmitter_on"); product::expect_tone(2.GHz, 300.Hz, 1.MHz);
fn expect_tone(carrier, rbw, clearance) {
    let widest = clearance / global::CLEARANCE_RBWS;
    let wide = standard_bandwidth(min(global::WIDE_RBW_RATIO * rbw, widest));
    if wide > rbw && !fits(carrier, rbw, wide) {
        inconclusive("carrier is unmodulated",
            `it does not fit in ${rbw}: `
                + "switch off all modulation, signalling tones too, or raise the RBW");
    }
}

/// Puts the interferer on at `f1` and `level`, sets the analyzer for narrow readings, and finds
/// the tones. `spurs` are known to within `spur_search`. With an `rbw` of `()`, it is chosen for
/// each reading, down to 200 Hz. A strong tone takes fewer `averages`.
/// Example: action("transmitter_on"); product::prepare(2051.MHz, 0.dBm, [], 0.Hz, 200.Hz, 1);
fn prepare(f1, level, spurs, spur_search, rbw, averages) {
    let rbw_is_auto = rbw == ();
    let rbw = rbw ?? global::NARROWEST_RBW;
    let f_t = transmitter().frequency;
    let source = generator("interferer");
    source.frequency = f1;
    source.level = level;
    source.on();
    let sa = analyzer("analyzer");
    sa.configure(#{ averages: averages, average_type: "log" });
    let search = min(global::SEARCH_FRACTION * f_t, global::MOST_SEARCH * abs(f1 - f_t));
    if transmitter().bandwidth != () {
        return modulated_tones(f1, spurs, search) + #{ rbw_is_auto: rbw_is_auto };
    }
    let carrier = locate(f_t, search, rbw);
    if carrier == () {
        throw `there is no carrier within ${search} of ${f_t}: `
            + "is the transmitter on, and the analyzer connected?";
    }
    expect_tone(carrier, rbw, abs(f1 - f_t));
    let found = [];
    for spur in spurs {
        found.push(locate(spur, spur_search, rbw) ?? spur);
    }
    let tracking = max(global::TRACKING_RBWS * rbw, global::TRACKING_FRACTION * f_t);
    #{
        f1: locate(f1, search, rbw) ?? f1, carrier: carrier, spurs: found,
        carrier_at_spurs: carrier, search: tracking, rbw_is_auto: rbw_is_auto,
    }
}

private fn modulated_tones(f1, spurs, search) {
    let f_t = transmitter().frequency;
    let width = transmitter().bandwidth;
    if abs(f1 - f_t) < global::LEAST_SPACING * width {
        throw `the interferer is ${abs(f1 - f_t)} from a carrier of ${width}, `
            + "so their products overlap: choose another f1";
    }
    let carrier = analyzer("analyzer").band_power(f_t, width + 2 * search);
    if carrier.level.is_upper_bound {
        throw `there is no carrier near ${f_t}: is the transmitter on, and the analyzer connected?`;
    }
    #{
        f1: locate(f1, search, global::INTERFERER_RBW) ?? f1,
        carrier: carrier.frequency, spurs: spurs,
        search: width / global::MODULATED_SEARCH_DIVISOR, carrier_width: width,
    }
}

// A product is |z3| times as wide as the carrier. One with z3 = 0 still takes on some modulation,
// so it is read as if z3 were 1.
private fn read_whole(product, tones) {
    let width = (max(abs(product.z3), 1) + global::WIDTH_MARGIN) * tones.carrier_width;
    analyzer("analyzer").band_power(frequency(product, tones), width)
}

private fn signed_frequency(product, tones) {
    let sum = product.z1 * tones.f1 + product.z3 * tones.carrier;
    for (z, k) in product.z_spurs {
        sum += z * tones.spurs[k];
    }
    sum
}

/// Where a product falls.
/// Example: print(product::frequency(third, tones));
fn frequency(product, tones) {
    abs(signed_frequency(product, tones))
}

/// One reading of a product: a map of `frequency`, `level` and `floor`.
/// Example: print(product::read(third, tones).level);
fn read(product, tones) {
    read_all([product], tones)[0]
}

/// One reading of each product. That takes fewer messages than reading them one by one.
/// Example: print(product::read_all([third], tones)[0].level);
fn read_all(products, tones) {
    let all = [];
    if "carrier_width" in tones {
        for p in products {
            all.push(read_whole(p, tones));
        }
        return all;
    }
    for p in products {
        if "bandwidth" in tones {
            all.push(read_channel(p, tones));
        } else {
            all.push(#{ frequency: signed_frequency(p, tones), z3: p.z3 });
        }
    }
    if "bandwidth" in tones { all } else { analyzer("analyzer").read_products(all, tones) }
}

private fn read_channel(product, tones) {
    let at = frequency(product, tones);
    let level = channel::power_over(tones.floor, at, tones.bandwidth);
    #{ frequency: at, floor: tones.floor, level: level }
}

/// Reads the carrier. Returns the tones with its `level`, and with its new frequency, since it may
/// drift.
/// Example: print(product::follow(tones).level);
fn follow(tones) {
    if "carrier_width" in tones {
        let carrier = read(named(0, 1, []), tones);
        return tones + #{ level: carrier.level, carrier: carrier.frequency };
    }
    if "bandwidth" in tones {
        return tones + #{ level: read(named(0, 1, []), tones).level };
    }
    let peak = analyzer("analyzer").track_carrier(tones);
    if !peak.level.is_upper_bound {
        tones.carrier = peak.frequency.as_read;
    }
    tones.level = peak.level;
    follow_spurs(tones)
}

/// Locates the spurs again after the carrier has drifted. A spur may drift as far as the carrier,
/// twice as far, or not at all.
private fn follow_spurs(tones) {
    let before = tones.get("carrier_at_spurs") ?? tones.carrier;
    if abs(tones.carrier - before) < tones.search / global::DRIFT_DIVISOR {
        return tones;
    }
    for k in 0..tones.spurs.len {
        let peak = analyzer("analyzer").track_carrier(tones + #{ carrier: tones.spurs[k] });
        let reach = global::MOST_SPUR_DRIFT * tones.search;
        if !peak.level.is_upper_bound && abs(peak.frequency.as_read - tones.spurs[k]) <= reach {
            tones.spurs[k] = peak.frequency.as_read;
        }
    }
    tones + #{ carrier_at_spurs: tones.carrier }
}
