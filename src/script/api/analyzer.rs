//! Analyzers: their settings, readings and traces.

use std::sync::Arc;

use rhai::{Map, plugin::*};

use super::bench::raw;
use crate::{
    bench::Setup,
    data::Trace,
    diagnostic::Diagnostic,
    instruments::Class,
    run::Reading,
    script::{
        errors::{OrFail, Outcome, fail},
        host::{host, station},
        values::{self, Options},
    },
    units::{Quantity, Unit},
};

#[derive(Clone)]
pub struct AnalyzerRole(pub(super) ImmutableString);

/// In the order that `configure` applies them, in which `span` and `center` do not undo each other.
pub const SETTINGS: [&str; 15] = [
    "start",
    "stop",
    "center",
    "span",
    "points",
    "rbw",
    "vbw",
    "detector",
    "averages",
    "average_type",
    "attenuation",
    "reference_level",
    "preamplifier",
    "max_hold",
    "sweep_time",
];

fn unknown(name: &str) -> Box<EvalAltResult> {
    fail(
        Diagnostic::new(format!("an analyzer has no setting `{name}`"))
            .suggest(name, "settings", SETTINGS),
    )
}

fn change(setup: &mut Setup, name: &str, value: &Dynamic) -> Outcome<()> {
    let what = &format!("an analyzer's {name}");
    let automatic = |unit: Unit| {
        (!value.is_unit())
            .then(|| values::quantity(value, unit, what))
            .transpose()
    };
    let (center, half) = (
        (setup.start_hz + setup.stop_hz) / 2.0,
        (setup.stop_hz - setup.start_hz).abs() / 2.0,
    );
    match name {
        "start" => setup.start_hz = values::quantity(value, Unit::Hz, what)?,
        "stop" => setup.stop_hz = values::quantity(value, Unit::Hz, what)?,
        "center" => {
            (setup.start_hz, setup.stop_hz) =
                values::quantity(value, Unit::Hz, what).map(|hz| (hz - half, hz + half))?
        }
        "span" => {
            (setup.start_hz, setup.stop_hz) = values::quantity(value, Unit::Hz, what)
                .map(|hz| (center - hz / 2.0, center + hz / 2.0))?
        }
        "points" => setup.points = values::count(value, what)? as usize,
        "rbw" => setup.rbw_hz = automatic(Unit::Hz)?,
        "vbw" => setup.vbw_hz = automatic(Unit::Hz)?,
        "detector" => setup.detector = values::word(value, what)?,
        "averages" => setup.averages = values::count(value, what)?,
        "average_type" => setup.average_type = values::word(value, what)?,
        "attenuation" => setup.attenuation_db = automatic(Unit::Db)?,
        "reference_level" => setup.reference_level_dbm = automatic(Unit::Dbm)?,
        "preamplifier" => setup.preamplifier = values::truth(value, what)?,
        "max_hold" if value.is_unit() || value.as_bool() == Ok(false) => setup.max_hold = 1,
        "max_hold" => {
            setup.max_hold = values::count(value, "the number of sweeps in an analyzer's max_hold")?
        }
        "sweep_time" => setup.sweep_time_s = automatic(Unit::Second)?,
        _ => return Err(unknown(name)),
    }
    Ok(())
}

/// The RBW counts as the user's if their own script sets it, or the parameter `rbw` does.
pub fn note_rbw(context: &NativeCallContext, role: &str) -> Outcome<()> {
    let host = host(context)?;
    let is_set = host
        .state()
        .scope
        .params
        .get("rbw")
        .is_some_and(|(_, param)| param.overridden);
    let rbw_is_users = is_set || !host.program.source(context.call_source()).is_standard();
    let bench = host.bench()?;
    bench
        .set_setup(
            role,
            Setup {
                rbw_is_users,
                ..bench.setup(role).or_fail()?
            },
        )
        .or_fail()
}

/// A reading as a map.
pub fn peak(context: &NativeCallContext, reading: &Reading) -> Outcome<Map> {
    host(context)?.note_reading(reading.remark.clone());
    let frequency =
        crate::data::frequency_of(reading.found_hz, reading.resolution_hz, reading.level);
    Ok(Map::from([
        ("frequency".into(), Dynamic::from(frequency)),
        ("level".into(), Dynamic::from(reading.level)),
        (
            "floor".into(),
            values::optional(reading.floor_dbm, Unit::Dbm),
        ),
    ]))
}

#[export_module]
pub mod api {
    pub type Analyzer = AnalyzerRole;

    /// The analyzer in a role. Its settings are properties, which are sent with the next
    /// measurement and read back as the instrument has them.
    ///
    /// | Setting | Value | At first |
    /// |---|---|---|
    /// | `start`, `stop`, `center`, `span` | frequency; a span of `0.Hz` is zero span | the carrier ± 5 % |
    /// | `points` | count | 1001 |
    /// | `rbw`, `vbw` | frequency, or `()` for automatic | one bin or more; as the RBW |
    /// | `detector` | `"peak"`, `"sample"`, `"rms"`, `"negative_peak"` | `"peak"` |
    /// | `averages`, `average_type` | count; `"log"` or `"power"` (always with `"rms"`) | 1, `"log"` |
    /// | `reference_level` | level at the transmitter's port, or `()` | 3 dB over the carrier |
    /// | `attenuation` | ratio, or `()` | for -10 dBm at the mixer, and at least 10 dB |
    /// | `preamplifier` | `true` or `false`; it is refused where it would get more than -20 dBm | `false` |
    /// | `max_hold` | count: each trace is the maximum of this many sweeps, and nothing is averaged | 1 |
    /// | `sweep_time` | time of one sweep, or `()`; never less than the analyzer needs, except in zero span | the analyzer's |
    ///
    /// ```rhai
    /// let sa = analyzer("analyzer");
    /// sa.span = 10.MHz;
    /// sa.rbw = 30.kHz;
    /// print(sa.rbw);
    /// ```
    #[rhai_fn(return_raw)]
    pub fn analyzer(ctx: NativeCallContext, role: &str) -> Outcome<Analyzer> {
        host(&ctx)?
            .file
            .entry_of(role, Class::Analyzer)
            .map(|_| AnalyzerRole(role.into()))
            .or_fail()
    }

    // Rhai turns to the indexer for a property that has no getter or setter of its own.
    #[rhai_fn(index_get, pure, return_raw)]
    pub fn setting(
        ctx: NativeCallContext,
        analyzer: &mut Analyzer,
        name: &str,
    ) -> Outcome<Dynamic> {
        let bench = &station(&ctx)?.bench;
        let (actual, seconds) = bench
            .apply(&analyzer.0, &bench.setup(&analyzer.0).or_fail()?)
            .or_fail()?;
        Ok(match name {
            "start" => values::dynamic(actual.start_hz, Unit::Hz),
            "stop" => values::dynamic(actual.stop_hz, Unit::Hz),
            "center" => values::dynamic((actual.start_hz + actual.stop_hz) / 2.0, Unit::Hz),
            "span" => values::dynamic(actual.stop_hz - actual.start_hz, Unit::Hz),
            "points" => (actual.points as i64).into(),
            "rbw" => values::dynamic(actual.rbw_hz, Unit::Hz),
            "vbw" => values::dynamic(actual.vbw_hz, Unit::Hz),
            "detector" => values::from_word(actual.detector),
            "averages" => i64::from(actual.averages).into(),
            "average_type" => values::from_word(actual.average_type),
            "attenuation" => values::dynamic(actual.attenuation_db, Unit::Db),
            "reference_level" => values::dynamic(actual.reference_level_dbm, Unit::Dbm),
            "preamplifier" => actual.preamplifier.into(),
            "max_hold" => i64::from(actual.max_hold).into(),
            "sweep_time" => values::dynamic(seconds / f64::from(actual.sweeps()), Unit::Second),
            _ => return Err(unknown(name)),
        })
    }

    #[rhai_fn(index_set, pure, return_raw)]
    pub fn set_setting(
        ctx: NativeCallContext,
        analyzer: &mut Analyzer,
        name: &str,
        value: Dynamic,
    ) -> Outcome<()> {
        configure(ctx, analyzer, [(name.into(), value)].into())
    }

    /// Sets several settings from a map.
    /// Example: sa.configure(#{ center: 2.GHz, span: 1.MHz });
    #[rhai_fn(pure, return_raw)]
    pub fn configure(
        ctx: NativeCallContext,
        analyzer: &mut Analyzer,
        settings: Map,
    ) -> Outcome<()> {
        let bench = &station(&ctx)?.bench;
        if settings.contains_key("rbw") {
            note_rbw(&ctx, &analyzer.0)?;
        }
        let mut setup = bench.setup(&analyzer.0).or_fail()?;
        let mut settings: Vec<_> = settings.iter().collect();
        settings.sort_by_key(|(name, _)| SETTINGS.iter().position(|known| known == name));
        settings
            .into_iter()
            .try_for_each(|(name, value)| change(&mut setup, name, value))?;
        bench.set_setup(&analyzer.0, setup).or_fail()
    }

    /// Sends the settings now, and says whether the analyzer takes them all. If not, a measurement would be an error.
    /// Example: sa.detector = "rms"; if !sa.takes_settings() { sa.detector = "sample"; }
    #[rhai_fn(pure, return_raw)]
    pub fn takes_settings(ctx: NativeCallContext, analyzer: &mut Analyzer) -> Outcome<bool> {
        let station = station(&ctx)?;
        let setup = station.bench.setup(&analyzer.0).or_fail()?;
        station.takes_setup(&analyzer.0, &setup).or_fail()
    }

    /// The level of the tone at a frequency, at the transmitter's port.
    ///
    /// It takes the highest point within 2 ppm or one RBW, whichever is more, or within
    /// `#{ search: 10.kHz }` as a third argument. The RBW is 1 kHz unless the script has set one.
    /// Less than 10 dB above the floor, the reading is an upper bound. So is a tone of no known source
    /// that then stands within 10 ppm: it may be the one meant, moved by a carrier that is a little off.
    /// If the [monitor](monitor.md) sees that the tone is outside the search, the reading is uncertain.
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// print(analyzer("analyzer").level_at(transmitter().frequency));
    /// ```
    #[rhai_fn(pure, return_raw)]
    pub fn level_at(
        ctx: NativeCallContext,
        analyzer: &mut Analyzer,
        frequency: Dynamic,
    ) -> Outcome<Quantity> {
        level_at_with_options(ctx, analyzer, frequency, Map::new())
    }

    #[rhai_fn(name = "level_at", pure, return_raw)]
    pub fn level_at_with_options(
        ctx: NativeCallContext,
        analyzer: &mut Analyzer,
        frequency: Dynamic,
        options: Map,
    ) -> Outcome<Quantity> {
        let search =
            Options::new(options, "level_at", &["search"])?.quantity("search", Unit::Hz)?;
        let hz = values::quantity(&frequency, Unit::Hz, "the frequency")?;
        let reading = station(&ctx)?.reading(&analyzer.0, hz, search).or_fail()?;
        host(&ctx)?.note_reading(reading.remark);
        Ok(reading.level)
    }

    /// As `level_at` within `search` of a frequency, but returns a map: the tone's `frequency` and `level`, and the `floor`.
    /// Example: print(sa.peak_near(2.GHz, 50.kHz).frequency);
    #[rhai_fn(pure, return_raw)]
    pub fn peak_near(
        ctx: NativeCallContext,
        analyzer: &mut Analyzer,
        frequency: Dynamic,
        search: Dynamic,
    ) -> Outcome<Map> {
        let search = (!search.is_unit())
            .then(|| values::quantity(&search, Unit::Hz, "the search"))
            .transpose()?;
        let reading = station(&ctx)?
            .reading(
                &analyzer.0,
                values::quantity(&frequency, Unit::Hz, "the frequency")?,
                search,
            )
            .or_fail()?;
        peak(&ctx, &reading)
    }

    /// The least bandwidth of the series 1, 3, 10, … that is at least this wide. Every analyzer has these.
    /// Example: sa.rbw = standard_bandwidth(25.kHz);
    #[rhai_fn(return_raw)]
    pub fn standard_bandwidth(least: Dynamic) -> Outcome<Dynamic> {
        Ok(values::dynamic(
            crate::bench::standard_bandwidth(values::quantity(&least, Unit::Hz, "the bandwidth")?),
            Unit::Hz,
        ))
    }

    /// Sweeps once with the present settings, and returns the trace.
    /// Example: plot(sa.trace());
    #[rhai_fn(pure, return_raw)]
    pub fn trace(ctx: NativeCallContext, analyzer: &mut Analyzer) -> Outcome<Arc<Trace>> {
        let trace = station(&ctx)?.trace(&analyzer.0).or_fail()?;
        host(&ctx)?.note_reading(trace.remark());
        Ok(Arc::new(trace))
    }

    #[rhai_fn(pure, return_raw)]
    pub fn write(ctx: NativeCallContext, analyzer: &mut Analyzer, command: &str) -> Outcome<()> {
        raw(&ctx, &analyzer.0, command, false).map(drop)
    }

    #[rhai_fn(pure, return_raw)]
    pub fn query(ctx: NativeCallContext, analyzer: &mut Analyzer, query: &str) -> Outcome<String> {
        raw(&ctx, &analyzer.0, query, true)
    }
}
