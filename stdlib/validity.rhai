//! Where does a product arise? The three checks of Sinkevich and Mordachev, section V.A.
//!
//! Each takes an array of products and the tones from `product::prepare`, with the interferer on,
//! and returns a finding for each product. All products share one change of the set-up.
//! Their thresholds allow for scatter, and state no conformity, so no guard band applies to them.

import "std/product" as product;
import "std/transmitter" as tx;

// A modulated product has to stay 10 dB over the noise behind the pad, in a band wider than itself.
const LEAST_MODULATED_SNR = 20.dB;

// A product that is gone has dropped by at least this much.
const GONE = 10.dB;
// A product that stays has dropped by at most this much.
const STAYED = 6.dB;
// Readings of each product, for its mean and its standard error.
const REPEATS = 4;
// Sweeps averaged in a weak reading.
const AVERAGES = 4;
// The user's spurs are looked for within this fraction of f1: 100 ppm.
const SPUR_SEARCH_FRACTION = 100e-6;
// The 3 dB pad has to lower the carrier by an amount in this range.
const LEAST_PAD = 2.dB;
const MOST_PAD = 4.dB;
// Behind the pad, a product has to drop as much as the carrier. It may differ by this many
// standard errors, or by LEAST_ALLOWANCE if that is more.
const STANDARD_ERRORS = 4;
const LEAST_ALLOWANCE = 0.5.dB;
// A larger allowance could hide the analyzer's share of the product.
const MOST_ALLOWANCE = 3.dB;
// The interferer is moved by this many search ranges, so a line that does not follow is not found.
const MOVE_SEARCH_RANGES = 10;

/// The `count` strongest products of a recognition. With a modulated carrier, those near the noise
/// are left out, except the strongest. A narrower RBW does not lift them out of the noise.
/// Example: print(validity::choose(found, 3));
fn choose(found, count) {
    let chosen = [];
    for (line, k) in found.products.extract(0, count) {
        if k > 0 && transmitter().bandwidth != () && line.snr < global::LEAST_MODULATED_SNR {
            note(`${line.formula} is too near the noise for these checks.`);
        } else {
            chosen.push(product::of(line));
        }
    }
    chosen
}

/// Declares the parameters of the four validity procedures, and switches the bench on. Returns the
/// `products` and the `tones`.
/// Example: print(validity::start().products);
fn start() {
    let f1 = param("f1", product::usual_f1(), "Interferer frequency");
    let level = param("level", product::usual_level(),
        "Interferer level at the transmitter's port");
    let z1 = param("z1", -1, "The product's coefficient of f1", #{ min: -12, max: 12 });
    let spurs = param("spurs", [],
        "Frequencies of the spurs that the product involves", #{ unit: "Hz" });
    let z_spurs = param("z_spurs", spurs.map(|spur| 0), "Its coefficients of those spurs");
    // By default the coefficients add up to 1, which puts the product near the carrier.
    let z3 = param("z3", z_spurs.reduce(|rest, z| rest - z, 1 - z1),
        "Its coefficient of the carrier", #{ min: -12, max: 12 });
    let rbw = param("rbw", (),
        "Resolution bandwidth; by default chosen for each reading, down to 200 Hz",
        #{ unit: "Hz", min: 1.Hz });
    if z1 == 0 || z_spurs.len != spurs.len || z_spurs.some(|z| type_of(z) != "i64") {
        throw "z1 must not be 0, and z_spurs needs one coefficient for each of spurs";
    }
    tx::start();
    let spur_search = global::SPUR_SEARCH_FRACTION * f1;
    #{
        products: [product::named(z1, z3, z_spurs)],
        tones: product::prepare(f1, level, spurs, spur_search, rbw, global::AVERAGES),
    }
}

/// Reads the `carrier`, and each product several times for its mean `level` and standard `error`.
private fn survey(products, tones) {
    let tones = product::follow(tones);
    let first = product::read_all(products, tones);
    // A product at the noise floor is read only once.
    let repeated = [];
    for (p, k) in products {
        if !first[k].level.is_upper_bound { repeated.pad(repeated.len + global::REPEATS - 1, p); }
    }
    let more = product::read_all(repeated, tones);
    let readings = [];
    for reading in first {
        if reading.level.is_upper_bound {
            readings.push(#{ level: reading.level, error: 0.dB });
            continue;
        }
        let levels = [reading.level] + more.drain(0, global::REPEATS - 1).map(|again| again.level);
        let error = std_dev(levels).as_read / sqrt(global::REPEATS);
        readings.push(#{ level: mean(levels), error: error });
    }
    #{ carrier: tones.level, products: readings }
}

/// Runs the action `name` with the interferer off. For a manual action, `transmitter` says whether
/// the transmitter is switched "off" before it, "on" after it, or both.
private fn change(name, transmitter) {
    let source = generator("interferer");
    let manual = !is_automated(name);
    source.off();
    if manual && transmitter.contains("off") { action("transmitter_off"); }
    action(name);
    if manual && transmitter.contains("on") { action("transmitter_on"); }
    source.on();
}

/// Surveys with `step` in place, and undoes it afterwards, also if the run ends meanwhile.
private fn survey_with(step, products, tones) {
    let in_place = true;
    defer(|| if in_place { action(`${step}_out`); });
    change(`${step}_in`, if step == "pad" { "off on" } else { "off" });
    let result = survey(products, tones);
    change(`${step}_out`, if step == "pad" { "off on" } else { "on" });
    in_place = false;
    result
}

/// Whether a product can be tested at all. If not, that is recorded.
private fn is_readable(name, level) {
    if level.is_suspect {
        inconclusive(name, product::OVERLOAD);
    } else if !level.is_sound {
        inconclusive(name,
            `at ${level} it is too near the noise floor: raise the interferer, or lower the RBW`);
    }
    level.is_sound
}

/// Checks that a product has gone: "yes", "no", or "unknown" if the floor hides the answer.
private fn has_gone(name, drop) {
    let passes = check(name, drop, #{ min: global::GONE, uncertainty: 0.dB });
    if passes { "yes" } else if drop.is_sound { "no" } else { "unknown" }
}

/// Replaces the transmitter by a cleaner source: "device" if the product goes, "setup" if it
/// stays, else "unknown".
/// Example: print(validity::replacement([third], tones));
fn replacement(products, tones) {
    let findings = products.map(|p| "unknown");
    test "Replacement" {
        let before = survey(products, tones);
        let after = survey_with("reference", products, tones);
        if !confirm_bench() { return findings; }
        let change = after.carrier - before.carrier;
        if !change.is_sound || !tx::is_steady(before.carrier, after.carrier) {
            inconclusive("carrier is unchanged",
                `it went from ${before.carrier} to ${after.carrier}: `
                    + "set the reference source to the same level");
            return findings;
        }
        let errors = [];
        for (p, k) in products {
            let name = `${p.formula} drops`;
            if is_readable(name, before.products[k].level) {
                // Correct for the small change of the carrier: the product follows it |z3| times.
                let drop = before.products[k].level - after.products[k].level + abs(p.z3) * change;
                let answer = has_gone(name, drop);
                findings[k] = #{ yes: "device", no: "setup", unknown: "unknown" }[answer];
                if findings[k] == "device" {
                    errors.push([p.formula, drop] + error_of(drop.as_read));
                }
            }
        }
        if !errors.is_empty() {
            let columns = ["Product", "Drop", "If powers add", "If coherent, from", "to"];
            table("What the set-up's own product can add to the reading", columns, errors);
        }
    }
    findings
}

/// The error that a set-up's own product causes when it is `drop` under the reading. Returns three
/// values: the error if their powers add, and the least and the most if they are coherent.
/// Example: print(validity::error_of(10.dB));
fn error_of(drop) {
    let ratio = 10.0 ** (-drop.dB / 20);
    [sqrt(1 + ratio * ratio), 1 - ratio, 1 + ratio].map(|gain| (20 * log10(gain)).dB)
}

/// Puts a 3 dB pad before the analyzer: "analyzer" if the product drops by more than the carrier,
/// "outside" if it drops as much, else "unknown".
/// Example: print(validity::attenuator([third], tones));
fn attenuator(products, tones) {
    let findings = products.map(|p| "unknown");
    test "Attenuator" {
        let before = survey(products, tones);
        let after = survey_with("pad", products, tones);
        if !confirm_bench() { return findings; }
        let pad = before.carrier - after.carrier;
        if !pad.is_sound || pad < global::LEAST_PAD || pad > global::MOST_PAD {
            inconclusive("pad lowers the carrier by 3 dB",
                `it went from ${before.carrier} to ${after.carrier}`);
            return findings;
        }
        for (p, k) in products {
            let name = `${p.formula} drops no more than the carrier`;
            if !is_readable(name, before.products[k].level) {
                continue;
            }
            let excess = before.products[k].level - after.products[k].level - pad;
            let variance = before.products[k].error.dB ** 2 + after.products[k].error.dB ** 2;
            let scatter = sqrt(variance).dB;
            let for_scatter = global::STANDARD_ERRORS * scatter;
            let allowed = max(global::LEAST_ALLOWANCE, for_scatter).round_to(0.01.dB);
            if allowed > global::MOST_ALLOWANCE {
                inconclusive(name,
                    `its readings scatter by ${scatter}, which could hide the analyzer's share`);
            } else if excess.is_sound && excess < -allowed {
                inconclusive(name, `it drops ${-excess} less: `
                    + "it gets round the pad, or two products partly cancel");
            } else if check(name, excess, #{ max: allowed, uncertainty: 0.dB }) {
                findings[k] = "outside";
            } else if !excess.is_suspect && excess.as_read > allowed {
                findings[k] = "analyzer";
            }
        }
    }
    findings
}

/// The sources to switch off: the interferer, the transmitter, and each spur generator that is on.
private fn switches() {
    let spurs = roles().filter(|role| role.starts_with("spur") && generator(role).is_on);
    ["interferer", "transmitter"] + spurs
}

private fn flip(source, on) {
    if source == "transmitter" {
        action(if on { "transmitter_on" } else { "transmitter_off" });
    } else if on {
        generator(source).on();
    } else {
        generator(source).off();
    }
}

private fn spur_levels(tones) {
    let spurs = tones.spurs.map(|spur| #{ frequency: spur, z3: 0 });
    analyzer("analyzer").read_products(spurs, tones).map(|reading| reading.level)
}

/// Switches each source off in turn, and moves the interferer: "right" if the product goes with
/// exactly the sources in its name, "wrong" if not, else "unknown".
/// Example: print(validity::switch_off([third], tones));
fn switch_off(products, tones) {
    let answers = products.map(|p| []);
    test "Switch-off" {
        let before = survey(products, tones);
        let readable = [];
        for (p, k) in products {
            if is_readable(`${p.formula} is there`, before.products[k].level) {
                readable.push(k);
            } else {
                answers[k].push("unknown");
            }
        }
        let spurs_before = spur_levels(tones);
        let switchable = tones.spurs.map(|spur| false);
        for source in switches() {
            flip(source, false);
            // Measure which spurs go with this source: an amplifier adds a mirror image of each.
            let gone = global::GONE;
            let spurs_gone = spur_levels(tones).map(|level, s| {
                spurs_before[s].as_read - level.as_read >= gone
            });
            let levels = survey(products, tones).products;
            flip(source, true);
            if source.starts_with("spur") {
                switchable = switchable.map(|known, s| known || spurs_gone[s]);
            }
            for k in readable {
                let p = products[k];
                let drop = before.products[k].level - levels[k].level;
                let needs_source = source == "interferer"
                    || source == "transmitter" && p.z3 != 0
                    || p.z_spurs.some(|z, s| z != 0 && spurs_gone[s]);
                if needs_source {
                    answers[k].push(has_gone(`${p.formula} goes without ${source}`, drop));
                } else if source != "transmitter" {
                    answers[k].push(has_stayed(`${p.formula} stays without ${source}`, drop));
                }
            }
        }
        let moved = moved_levels(products, tones);
        for k in readable {
            let p = products[k];
            let drop = before.products[k].level - moved[k].level;
            answers[k].push(has_stayed(`${p.formula} moves with the interferer`, drop));
            if p.z_spurs.some(|z, s| z != 0 && !switchable[s]) {
                note(`${p.formula}: a spur of the transmitter's own cannot be switched off, `
                    + "so its part is not confirmed.");
            }
        }
    }
    if !confirm_bench() { return products.map(|p| "unknown"); }
    answers.map(|all| {
        if "no" in all { "wrong" } else if "unknown" in all { "unknown" } else { "right" }
    })
}

/// Checks that a product has stayed: "yes", "no", or "unknown" if the readings do not tell.
private fn has_stayed(name, drop) {
    if check(name, drop, #{ max: global::STAYED, uncertainty: 0.dB }) {
        "yes"
    } else if !drop.is_suspect && drop.as_read > global::STAYED {
        "no"
    } else {
        "unknown"
    }
}

/// Moves the interferer up a little, and reads each product where its formula now puts it.
private fn moved_levels(products, tones) {
    let source = generator("interferer");
    let f1 = source.frequency;
    let step = global::MOVE_SEARCH_RANGES * tones.search;
    source.frequency = f1 + step;
    tones.f1 += step;
    let levels = survey(products, tones).products;
    source.frequency = f1;
    levels
}

/// What to do about a product from this source.
/// Example: print(validity::advice("analyzer"));
fn advice(source) {
    switch source {
        "device" => "It arises in the transmitter.",
        "analyzer" => "The analyzer makes it. "
            + "Put a pad or a notch filter for the carrier before the analyzer.",
        "setup" => "It arises in the set-up. Put an isolator or a pad after the generator, "
            + "try a directional coupler in place of the circulator, and check the connectors.",
        _ => "The checks do not tell. See their reasons.",
    }
}

/// All three checks, and a table of their conclusions. Returns each product's source: "device",
/// "analyzer", "setup" or "unknown".
/// Example: print(validity::verify([third], tones));
fn verify(products, tones) {
    let named = switch_off(products, tones);
    let padded = attenuator(products, tones);
    let replaced = replacement(products, tones);
    let sources = [];
    let rows = [];
    for (p, k) in products {
        // The attenuator test decides first. The analyzer's own product can also go when the
        // transmitter is replaced, since the transmitter reflects the interferer into the analyzer.
        let source = if padded[k] == "analyzer" {
            "analyzer"
        } else if padded[k] == "unknown" || named[k] == "wrong" {
            "unknown"
        } else {
            replaced[k]
        };
        sources.push(source);
        let what = if named[k] == "wrong" && source == "unknown" {
            "What is at this frequency is not this product. Choose another f1."
        } else {
            advice(source)
        };
        rows.push([p.formula, product::frequency(p, tones).round_to(1.kHz), source, what]);
    }
    let names = products.map(|p| p.formula).reduce(|all, one| if all == () { one } else {
        `${all}, ${one}`
    });
    if sources.all(|source| source == "device") {
        finding(`The checks confirm that the transmitter itself generates ${names}.`);
    } else {
        for row in rows { finding(`${row[0]}: ${row[3]}`); }
    }
    table("Where the products arise", ["Product", "Frequency", "Source", "Conclusion"], rows);
    sources
}
