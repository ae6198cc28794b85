//! Amplitude characteristics of products, their linearized model, and their place in the report.

import "std/product" as product;

// The linearized model is claimed only for a carrier this far above the interferer.
export const LEAST_CI = 15.dB;
// A product is taken as lost in the noise after this many readings in a row at the floor.
const READINGS_AT_FLOOR = 2;
// If the floor rises by this much, the interferer is adding noise, which may hide a product.
const RAISED_FLOOR = 5.dB;
// A reading counts if its peak is 10 dB over the floor. Its mean level may be this much lower.
const PEAK_OVER_MEAN = 3.dB;
// A product's response against f1 is kept if it has this many valid readings.
const LEAST_RESPONSE_POINTS = 3;

/// The products worth characterizing: the classical ones, which a narrow RBW may bring out of the
/// noise, and then the strongest that involve spurs, up to `count` of those.
/// Example: print(amplitude::choose(found, 5, 2).len);
fn choose(found, max_order, count) {
    let with_spurs = found.products.filter(|p| p.order <= max_order && p.z_spurs.some(|z| z != 0));
    with_spurs.truncate(count);
    let products = product::classical(max_order, found.spurs);
    for component in with_spurs {
        products.push(product::of(component));
    }
    products
}

private fn is_floor(reading) {
    reading.level.is_upper_bound && !reading.level.is_lower_bound
}

/// The indices of `levels` in the order of measurement: the lowest level first, since it shows
/// each product's quiet floor, and then from the highest level down.
private fn lowest_then_descending(levels) {
    let order = levels.map(|level, i| i);
    order.sort(|a, b| {
        let first = levels[a].dBm;
        let second = levels[b].dBm;
        if first > second { -1 } else if first < second { 1 } else { 0 }
    });
    order.extract(-1) + order.extract(0, order.len - 1)
}

/// Steps the interferer through `levels`, and reads and fits each product. The tones are from
/// `product::prepare`. Returns the `carrier` level, the `levels`, and for each product a curve:
/// its `product`, `readings` and `fit`. If the RBW is automatic, the levels are stepped downwards,
/// and a product that has fallen to the floor is not read again. Its further readings are `()`.
/// Example: amplitude::measure([third], tones, steps(-10.dBm, 0.dBm, 2.dB));
fn measure(products, tones, levels) {
    let source = generator("interferer");
    let saves_time = tones.get("rbw_is_auto") ?? false;
    let order = if saves_time { lowest_then_descending(levels) } else { levels.map(|level, i| i) };
    let carriers = levels.map(|level| ());
    let rows = levels.map(|level| products.map(|p| #{ level: (), floor: () }));
    let at_floor = products.map(|p| 0);
    let quiet = order.get(0);
    let enough = global::READINGS_AT_FLOOR;
    let raised = global::RAISED_FLOOR;
    sweep("Amplitude", order, |i| {
        source.level = levels[i];
        let here = product::follow(tones);
        tones = here;
        carriers[i] = here.level;
        let due = products.map(|p, k| k).filter(|k| !saves_time || at_floor[k] < enough);
        for (reading, n) in product::read_all(due.map(|k| products[k]), here) {
            let k = due[n];
            rows[i][k] = reading;
            let is_lost = i != quiet
                && is_floor(reading)
                && is_floor(rows[quiet][k])
                && reading.floor < rows[quiet][k].floor + raised;
            at_floor[k] = if is_lost { at_floor[k] + 1 } else { 0 };
        }
    });
    source.off();
    confirm_bench();
    if carriers.some(|level| level.is_suspect) {
        inconclusive("analyzer is linear", product::OVERLOAD);
    }
    // The carrier's level is the one measured with the weakest interferer.
    let carrier = carriers[if levels[0] < levels[-1] { 0 } else { -1 }].as_read.round_to(0.01.dB);
    let curves = [];
    for (p, k) in products {
        let readings = rows.map(|row| row[k].level);
        let floor = rows.map(|row| row[k].floor).filter(|floor| floor != ()).min();
        let options = #{
            slope: abs(p.z1),
            floor: if floor != () { floor - global::PEAK_OVER_MEAN },
            max_input: carrier - global::LEAST_CI,
        };
        let fit = fit_amplitude(levels, readings, options);
        curves.push(#{ product: p, readings: readings, fit: fit });
    }
    #{ carrier: carrier, levels: levels, curves: curves }
}

/// The intercept point of a product without spurs: where carrier and interferer, equally strong,
/// would give a product as strong as themselves.
private fn intercept_point(p, line, carrier) {
    if p.z_spurs.all(|z| z == 0) {
        ((abs(p.z3) * carrier.dBm - line.constant.dB) / (p.order - 1)).dBm
    }
}

/// For `outputs.fits`: one map for each curve of a measurement.
/// Example: output("fits", amplitude::results(curves));
fn results(measured) {
    let results = [];
    for curve in measured.curves {
        let fit = curve.fit;
        let result = curve.product + #{
            carrier_dbm: measured.carrier,
            slope: fit.slope, slope_interval: fit.interval, points_used: fit.used,
            constant_db: (), rms_db: (), residuals_db: (),
            level_range_dbm: (), ci_range_db: (), intercept_dbm: (),
        };
        let line = fit.linearized;
        if line != () && line.range != () {
            result += #{
                constant_db: line.constant, rms_db: line.rms, residuals_db: line.residuals,
                level_range_dbm: line.range,
                ci_range_db: [measured.carrier - line.range[1], measured.carrier - line.range[0]],
                intercept_dbm: intercept_point(curve.product, line, measured.carrier),
            };
        }
        results.push(result);
    }
    results
}

/// States the turn-around loss among the findings, if `fits` has the product 2·ft − f1.
/// Example: amplitude::conclude(amplitude::results(curves));
fn conclude(fits) {
    for fit in fits.filter(|fit| fit.z1 == -1 && fit.z3 == 2 && fit.constant_db != ()) {
        if fit.z_spurs.all(|z| z == 0) {
            finding(`At a carrier of ${tenths(fit.carrier_dbm)}, the turn-around loss is `
                + `${tenths(-fit.constant_db)}: ${fit.formula} is so far under the interferer.`);
        }
    }
}

private fn tenths(quantity) {
    if quantity != () { quantity.round_to(0.1.dB) }
}

private fn table_row(fit) {
    let slope = if fit.slope == () {
        "too few points"
    } else {
        `${fixed(fit.slope, 2)} ± ${fixed(fit.slope_interval[1] - fit.slope, 2)}`
    };
    let ci = fit.ci_range_db;
    let holds = if ci != () { `${fixed(ci[0].dB, 0)} to ${fixed(ci[1].dB, 0)} dB` };
    [
        fit.formula, fit.order, fit.points_used, slope, abs(fit.z1),
        tenths(fit.constant_db), fit.rms_db, holds, tenths(fit.intercept_dbm),
    ]
}

/// Plots, tables and saves a measurement, as in the paper's Figs. 7 and 8.
/// Example: amplitude::show(curves, 2051.MHz);
fn show(measured, f1) {
    let title = `Products at a carrier of ${tenths(measured.carrier)}, f1 = ${f1}`;
    let series = [];
    for (curve, color) in measured.curves {
        series.push(#{
            x: measured.levels, y: curve.readings, name: curve.product.formula,
            style: "points", marks: curve.fit.marks, color: color,
        });
        let line = curve.fit.linearized;
        if line != () && line.range != () {
            let ends = line.range;
            let modelled = ends.map(|x| (line.slope * x.dBm).dBm + line.constant);
            series.push(#{ x: ends, y: modelled, color: color });
        }
    }
    plot(series, #{ title: title, x_label: "Interferer level", y_label: "Product level" });

    let rows = [];
    for fit in results(measured) {
        rows.push(table_row(fit));
    }
    let columns = [
        "Product", "Order", "Points", "Free slope", "|z1|",
        "Constant", "Residual", "Holds for C/I", "Intercept",
    ];
    table(title, columns, rows);

    let data = [];
    for (level, i) in measured.levels {
        data.push([level] + measured.curves.map(|curve| curve.readings[i]));
    }
    let formulas = measured.curves.map(|curve| curve.product.formula);
    save(`amplitude ${tenths(measured.carrier)}`, ["interferer_dbm"] + formulas, data);
}

/// Plots each product's level against f1 in a spectrogram. Returns the levels that are above the
/// floor, by formula.
/// Example: amplitude::responses(swept, found, amplitude::choose(found, 3, 0));
fn responses(diagram, found, products) {
    let responses = #{};
    let series = [];
    for (p, color) in products {
        let line = found.products.find(|line| line.formula == p.formula);
        if line == () {
            continue;
        }
        let response = found.response(diagram, line);
        let valid = [];
        for (level, i) in response.levels {
            if level.is_sound { valid.push([response.f1[i], level]); }
        }
        if valid.len >= global::LEAST_RESPONSE_POINTS {
            responses[p.formula] = valid;
            series.push(#{
                x: response.f1, y: response.levels, name: p.formula, style: "points", color: color,
            });
        }
    }
    plot(series, #{
        title: "Products against the interferer's frequency",
        x_label: "Interferer frequency f1",
        y_label: "Product level",
    });
    responses
}

/// Saves `data/model.json`, for `predict` and `rimlab predict`, and returns the model.
/// `fits` are from `results`, and `shapes` from `responses`.
/// Example: amplitude::save_model(amplitude::results(curves), tones, 2051.MHz, #{});
fn save_model(fits, tones, f1, shapes) {
    // The tones are as the analyzer sees them. Convert them to the generator's frequency scale,
    // since a neighbour's frequency is given on that scale.
    let scale = f1 / tones.f1;
    let products = fits.filter(|fit| fit.slope != () && fit.level_range_dbm != ()).map(|fit| #{
        formula: fit.formula, z1: fit.z1, z3: fit.z3, z_spurs: fit.z_spurs,
        carrier_dbm: fit.carrier_dbm, constant_db: fit.constant_db,
        level_range_dbm: fit.level_range_dbm, response: shapes.get(fit.formula) ?? [],
    });
    let model = #{
        format: 1, simulated: is_simulated(), f1_hz: f1, products: products,
        carrier_hz: (scale * tones.carrier).round_to(1.Hz),
        spurs_hz: tones.spurs.map(|spur| (scale * spur).round_to(1.Hz)),
    };
    save("model", model);
    note("The lines are the linearized model: |z1| times the interferer's level plus the constant, "
        + `fitted for C/I of ${global::LEAST_CI} or more and drawn where it holds within 1 dB. `
        + "Free slopes are given with their 95 % intervals. "
        + "On generated sweeps, such an interval held the true slope about 9 times in 10.");
    model
}
