//! The monitor, and the searches that the standard modules are built on.

use rhai::{Array, Map, plugin::*};

use super::{
    analyzer::{AnalyzerRole, note_rbw, peak},
    bench::GeneratorRole,
};
use crate::{
    diagnostic::Diagnostic,
    measure::{Placement, Product, Tracking, tolerances},
    script::{
        errors::{OrFail, Outcome, fail},
        host::{host, station},
        values,
    },
    units::{Quantity, Unit},
};

fn hertz(value: &Dynamic, what: &str) -> Outcome<f64> {
    values::quantity(value, Unit::Hz, what)
}

/// A frequency in a map that may have other keys too.
fn hertz_in(map: &Map, key: &str) -> Outcome<f64> {
    hertz(map.get(key).unwrap_or(&Dynamic::UNIT), &format!("`{key}`"))
}

fn tracking(tones: &Map) -> Outcome<Tracking> {
    Ok(Tracking {
        carrier_hz: hertz_in(tones, "carrier")?,
        search_hz: hertz_in(tones, "search")?,
        rbw_is_auto: tones
            .get("rbw_is_auto")
            .is_some_and(|value| value.as_bool() == Ok(true)),
    })
}

fn product(item: &Dynamic) -> Outcome<Product> {
    let map = item.read_lock::<Map>();
    let map = map.ok_or_else(|| {
        fail(Diagnostic::new(
            "a product is a map of `frequency` and `z3`",
        ))
    })?;
    Ok(Product {
        sum_hz: hertz_in(&map, "frequency")?,
        z3: values::number(map.get("z3").unwrap_or(&Dynamic::UNIT), "`z3`")?,
    })
}

#[export_module]
pub mod api {
    /// Has the [monitor](monitor.md) confirm the readings so far, and returns whether they can be
    /// trusted. If not, that is recorded as an inconclusive check. `check` does this by itself, so
    /// only a procedure without limits needs it.
    /// Example: if !confirm_bench() { exit(); }
    #[rhai_fn(return_raw)]
    pub fn confirm_bench(ctx: NativeCallContext) -> Outcome<bool> {
        host(&ctx)?.confirm_bench()
    }

    /// As `confirm_bench`, but it records nothing. Returns why the readings cannot be trusted, or `()`.
    /// Example: print(bench_problem() ?? "all is well");
    #[rhai_fn(return_raw)]
    pub fn bench_problem(ctx: NativeCallContext) -> Outcome<Dynamic> {
        let problem = station(&ctx)?.confirm().or_fail()?;
        Ok(problem.map_or(Dynamic::UNIT, |problem| problem.reason.into()))
    }

    /// Switches the monitor off for the rest of this procedure: for `"carrier"`, for an interferer's
    /// role, or for `"all"`. The report prints the reason.
    /// Example: skip_monitor("carrier", "the high-pass filter before the analyzer blocks it");
    #[rhai_fn(return_raw)]
    pub fn skip_monitor(ctx: NativeCallContext, what: &str, reason: &str) -> Outcome<()> {
        station(&ctx)?.skip_monitor(what, reason).or_fail()
    }

    /// One of the [tolerances](monitor.md#tolerances): `"carrier_level"`, `"rated_power"` or `"excess_power"`.
    /// Example: print(tolerance("rated_power"));
    #[rhai_fn(return_raw)]
    pub fn tolerance(name: &str) -> Outcome<Dynamic> {
        let known = tolerances::BY_NAME.iter().find(|(known, _)| *known == name);
        known
            .map(|(_, db)| values::dynamic(*db, Unit::Db))
            .ok_or_else(|| {
                let names = tolerances::BY_NAME.map(|(name, _)| name);
                fail(
                    Diagnostic::new(format!("there is no tolerance `{name}`")).suggest(
                        name,
                        "tolerances",
                        names,
                    ),
                )
            })
    }

    /// Closes in on the tone within `search` of `frequency`, until the RBW is `rbw`. The analyzer is
    /// left with that RBW. Returns the tone's frequency, or `()` if none stands out.
    /// Example: print(sa.zoom_to(2.GHz, 100.kHz, 200.Hz));
    #[rhai_fn(pure, return_raw)]
    pub fn zoom_to(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        frequency: Dynamic,
        search: Dynamic,
        rbw: Dynamic,
    ) -> Outcome<Dynamic> {
        let hz = hertz(&frequency, "the frequency")?;
        let search_hz = hertz(&search, "the search")?;
        let rbw_hz = hertz(&rbw, "the RBW")?;
        note_rbw(&ctx, &analyzer.0)?;
        let found = station(&ctx)?
            .locate(&analyzer.0, hz, search_hz, rbw_hz)
            .or_fail()?;
        Ok(values::optional(found, Unit::Hz))
    }

    /// As `read_products`, for the carrier. If it has moved away, it is looked for within 50 ppm.
    /// Example: print(sa.track_carrier(#{ carrier: 2.GHz, search: 600.Hz }).frequency);
    #[rhai_fn(pure, return_raw)]
    pub fn track_carrier(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        tones: Map,
    ) -> Outcome<Map> {
        let reading = station(&ctx)?.track_carrier(&analyzer.0, tracking(&tones)?);
        peak(&ctx, &reading.or_fail()?)
    }

    /// As `peak_near` for each product, with [no more effort](bench-time.md#a-reading) than its level needs.
    /// A product is a map of its `frequency` and its coefficient `z3` of the carrier, whose drift is followed.
    /// `tones` have the `carrier` and the `search`. With `rbw_is_auto: true`, a strong product is read in a
    /// wider RBW than the analyzer's.
    /// Example: print(sa.read_products([#{ frequency: 2 * tones.carrier - tones.f1, z3: 2 }], tones)[0].level);
    #[rhai_fn(pure, return_raw)]
    pub fn read_products(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        products: Array,
        tones: Map,
    ) -> Outcome<Array> {
        let products = products.iter().map(product).collect::<Outcome<Vec<_>>>()?;
        let readings = station(&ctx)?.read_products(&analyzer.0, &products, tracking(&tones)?);
        readings
            .or_fail()?
            .iter()
            .map(|reading| peak(&ctx, reading).map(Dynamic::from))
            .collect()
    }

    /// Tunes a generator to `offset` from the carrier as the analyzer sees both, and leaves it off.
    /// `tones` have the `carrier`, the `rbw`, and if it is known the `shift` between the two references.
    /// Returns a map of `f1`, `shift` and `is_seen`.
    /// Example: print(sa.place_interferer(source, #{ carrier: 2.GHz, rbw: 300.Hz }, 75.kHz, -13.dBm).f1);
    #[rhai_fn(pure, return_raw)]
    pub fn place_interferer(
        ctx: NativeCallContext,
        analyzer: &mut AnalyzerRole,
        generator: GeneratorRole,
        tones: Map,
        offset: Dynamic,
        level: Dynamic,
    ) -> Outcome<Map> {
        let shift = tones.get("shift").filter(|shift| !shift.is_unit());
        let placement = Placement {
            generator: &generator.0,
            carrier_hz: hertz_in(&tones, "carrier")?,
            offset_hz: hertz(&offset, "the offset")?,
            level_dbm: values::quantity(&level, Unit::Dbm, "the level")?,
            rbw_hz: hertz_in(&tones, "rbw")?,
            shift_hz: shift.map(|shift| hertz(shift, "`shift`")).transpose()?,
        };
        note_rbw(&ctx, &analyzer.0)?;
        let placed = station(&ctx)?
            .place_interferer(&analyzer.0, &placement)
            .or_fail()?;
        Ok(Map::from([
            ("f1".into(), values::dynamic(placed.hz, Unit::Hz)),
            ("shift".into(), values::dynamic(placed.shift_hz, Unit::Hz)),
            ("is_seen".into(), placed.is_seen.into()),
        ]))
    }

    /// Sets the `carrier` generator of an amplifier. The spur generators follow it, within their limits.
    /// Example: drive_at(-10.dBm);
    #[rhai_fn(return_raw)]
    pub fn drive_at(ctx: NativeCallContext, level: Dynamic) -> Outcome<()> {
        station(&ctx)?
            .drive_at(values::quantity(&level, Unit::Dbm, "the level")?)
            .or_fail()
    }

    /// Steps that generator until the amplifier gives `power` within 0.05 dB, or can give no more.
    /// Returns the level reached.
    /// Example: action("transmitter_on"); print(drive_to(13.dBm));
    #[rhai_fn(return_raw)]
    pub fn drive_to(ctx: NativeCallContext, power: Dynamic) -> Outcome<Quantity> {
        station(&ctx)?
            .drive_to(values::quantity(&power, Unit::Dbm, "the power")?)
            .or_fail()
    }
}
