//! Naming one product, and reading it in a narrow bandwidth.
//!
//! A product is a map of `z1`, `z3`, `z_spurs`, `order` and `formula`. A set of `tones` is a map of
//! `f1`, `carrier` and `spurs`: where the analyzer sees each, which unlocked references make
//! differ from where they nominally are. With `rbw_is_auto`, each reading has the RBW that its level needs. With a modulated carrier they also have the `bandwidth`
//! in which everything is read, and the bench's `floor` in it; or the `carrier_width`, and each product is then read whole.
import "std/channel" as channel;

// The RBW of the weakest readings, where the script leaves the choice to rimlab.
const NARROWEST_RBW = 200.Hz;

// A modulated product is read in this many carrier widths more than its own.
const WIDTH_MARGIN = 0.3;

export const OVERLOAD = "the analyzer was overloaded: put a pad before it, and add that to its path_loss";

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

/// The interferer frequency of the paper's Fig. 7, scaled to this transmitter. It is further out where
/// the products of a wide carrier would overlap.
/// Example: print(product::usual_f1());
fn usual_f1() {
    let f_t = transmitter().frequency;
    max(1.0255 * f_t, f_t + 5 * (transmitter().bandwidth ?? 0.Hz)).round_to(1.kHz)
}

/// The paper's interferer level, 12 dB under the carrier, or as near as the bench allows.
/// Example: print(product::usual_level());
fn usual_level() {
    min(transmitter().power - 12.dB, generator("interferer").max_level)
}

/// The same as the analyzer's `zoom_to`.
/// Example: action("transmitter_on"); print(product::locate(2.GHz, 100.kHz, 200.Hz));
fn locate(frequency, search, rbw) {
    analyzer("analyzer").zoom_to(frequency, search, rbw)
}

/// Whether all of the tone at `frequency` fits in the bandwidth `narrow`: it reads no higher in `wide`.
/// The analyzer is left with `narrow`.
/// Example: action("transmitter_on"); print(product::fits(2.GHz, 1.kHz, 30.kHz));
fn fits(frequency, narrow, wide) {
    let sa = analyzer("analyzer");
    sa.configure(#{ rbw: wide, vbw: wide });
    let whole = sa.peak_near(frequency, wide).level.as_read;
    sa.configure(#{ rbw: narrow, vbw: narrow });
    // A modulated carrier reads differently each time.
    for attempt in 0..5 {
        if sa.track_carrier(#{ carrier: frequency, search: narrow }).level.as_read < whole - 1.dB {
            return false;
        }
    }
    true
}

/// Makes the run inconclusive if the carrier is too wide for readings in `rbw`, which would then all be
/// low. Nothing else is within `clearance` of it.
/// Example: action("transmitter_on"); product::expect_tone(2.GHz, 300.Hz, 1.MHz);
fn expect_tone(carrier, rbw, clearance) {
    let wide = standard_bandwidth(min(10 * rbw, clearance / 30));
    if wide > rbw && !fits(carrier, rbw, wide) {
        inconclusive("carrier is unmodulated", `it does not fit in ${rbw}: switch off all modulation, signalling tones too, or raise the RBW`);
    }
}

/// Puts the interferer on at `f1` and `level`, sets the analyzer for narrow readings, and finds
/// the tones. `spurs` are known to within `spur_search`. With an `rbw` of `()`, it is chosen for each
/// reading, down to 200 Hz. A strong tone takes fewer `averages`.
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
    let search = min(50e-6 * f_t, abs(f1 - f_t) / 4);
    if transmitter().bandwidth != () {
        return modulated_tones(f1, spurs, search) + #{ rbw_is_auto: rbw_is_auto };
    }
    let carrier = locate(f_t, search, rbw);
    if carrier == () {
        throw `there is no carrier within ${search} of ${f_t}: is the transmitter on, and the analyzer connected?`;
    }
    expect_tone(carrier, rbw, abs(f1 - f_t));
    let found = [];
    for spur in spurs {
        found.push(locate(spur, spur_search, rbw) ?? spur);
    }
    #{ f1: locate(f1, search, rbw) ?? f1, carrier: carrier, spurs: found, carrier_at_spurs: carrier,
       search: max(3 * rbw, 0.25e-6 * f_t), rbw_is_auto: rbw_is_auto }
}

private fn modulated_tones(f1, spurs, search) {
    let f_t = transmitter().frequency;
    let width = transmitter().bandwidth;
    if abs(f1 - f_t) < 3 * width {
        throw `the interferer is ${abs(f1 - f_t)} from a carrier of ${width}, so their products overlap: choose another f1`;
    }
    let carrier = analyzer("analyzer").band_power(f_t, width + 2 * search);
    if carrier.level.is_upper_bound {
        throw `there is no carrier near ${f_t}: is the transmitter on, and the analyzer connected?`;
    }
    let found = locate(f1, search, 1.kHz) ?? f1;
    #{ f1: found, carrier: carrier.frequency, spurs: spurs, search: width / 10, carrier_width: width }
}

// Each time that the carrier is in a product adds its width. Without it, a product still takes on some.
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
        all.push(if "bandwidth" in tones { read_channel(p, tones) } else { #{ frequency: signed_frequency(p, tones), z3: p.z3 } });
    }
    if "bandwidth" in tones { all } else { analyzer("analyzer").read_products(all, tones) }
}

private fn read_channel(product, tones) {
    let at = frequency(product, tones);
    #{ frequency: at, floor: tones.floor, level: channel::power_over(tones.floor, at, tones.bandwidth) }
}

/// Reads the carrier, and returns the tones with its `level` and, as it may drift, its new frequency.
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

/// A spur may drift with the carrier, twice as far, or not at all. So it is found again.
private fn follow_spurs(tones) {
    let before = tones.get("carrier_at_spurs") ?? tones.carrier;
    if abs(tones.carrier - before) < tones.search / 6 {
        return tones;
    }
    for k in 0..tones.spurs.len {
        let peak = analyzer("analyzer").track_carrier(tones + #{ carrier: tones.spurs[k] });
        if !peak.level.is_upper_bound && abs(peak.frequency.as_read - tones.spurs[k]) <= 4 * tones.search {
            tones.spurs[k] = peak.frequency.as_read;
        }
    }
    tones + #{ carrier_at_spurs: tones.carrier }
}
