//! Power meters, the paths' losses, and the bench check.

use rhai::{Array, Map, plugin::*};

use super::bench::raw;
use crate::{
    bench::{BenchError, CheckOutcome},
    instruments::Class,
    run::Event,
    script::{
        errors::{OrFail, Outcome},
        host::{host, station},
        values,
    },
    units::{Quantity, Unit},
};

#[derive(Clone)]
pub struct PowerMeterRole(ImmutableString);

#[export_module]
pub mod api {
    pub type PowerMeter = PowerMeterRole;

    /// The power meter in a role. It has `write` and `query` too.
    /// Example: if has_role("power_meter") { print(power_meter("power_meter").power()); }
    #[rhai_fn(return_raw)]
    pub fn power_meter(ctx: NativeCallContext, role: &str) -> Outcome<PowerMeter> {
        host(&ctx)?
            .file
            .entry_of(role, Class::PowerMeter)
            .map(|_| PowerMeterRole(role.into()))
            .or_fail()
    }

    /// All the power at the transmitter's port. The sensor's response and the path loss are taken
    /// at this frequency, or without one at the carrier's.
    /// Example: if has_role("power_meter") { print(power_meter("power_meter").power(2.GHz)); }
    #[rhai_fn(name = "power", pure, return_raw)]
    pub fn power_at(
        ctx: NativeCallContext,
        meter: &mut PowerMeter,
        frequency: Dynamic,
    ) -> Outcome<Quantity> {
        let hz = values::quantity(&frequency, Unit::Hz, "the frequency")?;
        station(&ctx)?.power(&meter.0, hz).or_fail()
    }

    #[rhai_fn(pure, return_raw)]
    pub fn power(ctx: NativeCallContext, meter: &mut PowerMeter) -> Outcome<Quantity> {
        let carrier = host(&ctx)?
            .carrier()
            .ok_or(BenchError::NoTransmitter)
            .or_fail()?;
        station(&ctx)?
            .power(&meter.0, carrier.frequency_hz)
            .or_fail()
    }

    #[rhai_fn(pure, return_raw)]
    pub fn write(ctx: NativeCallContext, meter: &mut PowerMeter, command: &str) -> Outcome<()> {
        raw(&ctx, &meter.0, command, false).map(drop)
    }

    #[rhai_fn(pure, return_raw)]
    pub fn query(ctx: NativeCallContext, meter: &mut PowerMeter, query: &str) -> Outcome<String> {
        raw(&ctx, &meter.0, query, true)
    }

    /// What is in a role: `"generator"`, `"analyzer"`, `"power_meter"` or `"device"`.
    /// Example: print(roles().filter(|role| kind_of(role) == "generator"));
    #[rhai_fn(return_raw)]
    pub fn kind_of(ctx: NativeCallContext, role: &str) -> Outcome<Dynamic> {
        Ok(values::from_word(
            station(&ctx)?.bench.kind_of(role).or_fail()?,
        ))
    }

    /// A role's path as the bench file has it, at one frequency: its `loss` less any `gain`, that
    /// `gain`, and whether the file gives a path at all (`is_given`).
    /// Example: print(path_at("analyzer", 2.GHz).loss);
    #[rhai_fn(return_raw)]
    pub fn path_at(ctx: NativeCallContext, role: &str, frequency: Dynamic) -> Outcome<Map> {
        let file = &host(&ctx)?.file;
        let loss = file
            .loss_at(
                role,
                values::quantity(&frequency, Unit::Hz, "the frequency")?,
            )
            .or_fail()?;
        let entry = file.entry(role).or_fail()?;
        Ok(Map::from([
            ("loss".into(), values::dynamic(loss, Unit::Db)),
            ("gain".into(), values::dynamic(entry.gain_db(), Unit::Db)),
            ("is_given".into(), entry.has_path().into()),
        ]))
    }

    /// The loss from a generator's connector to that of an analyzer or a power meter, at each
    /// frequency. The bench file's losses do not enter it, but they have to cover the frequencies. `level` is at the generator's connector,
    /// and is lowered to keep within the limits. The transmitter and the generators have to be off.
    /// Where the tone is less than 20 dB above the background, the loss is a lower bound.
    /// Example: print(measure_loss("interferer", "analyzer", [1.9.GHz, 2.1.GHz], 0.dBm));
    #[rhai_fn(return_raw)]
    pub fn measure_loss(
        ctx: NativeCallContext,
        generator: &str,
        receiver: &str,
        frequencies: Dynamic,
        level: Dynamic,
    ) -> Outcome<Array> {
        let frequencies = values::quantities(&frequencies, Unit::Hz, "the frequencies")?;
        let level_dbm = values::quantity(&level, Unit::Dbm, "the level")?;
        let losses = station(&ctx)?
            .measure_loss([generator, receiver], &frequencies, level_dbm)
            .or_fail()?;
        Ok(losses.into_iter().map(Dynamic::from).collect())
    }

    /// Keeps the outcome of a [bench check](guides/calibration.md#checking-the-bench) for later reports:
    /// `"passed"`, `"wrong_level"` or `"failed"`.
    /// Example: if last_bench_check() == "wrong_level" { record_bench_check("wrong_level"); }
    #[rhai_fn(return_raw)]
    pub fn record_bench_check(ctx: NativeCallContext, outcome: Dynamic) -> Outcome<()> {
        let host = host(&ctx)?;
        let outcome: CheckOutcome = values::word(&outcome, "the outcome")?;
        let carrier = host.carrier().ok_or(BenchError::NoTransmitter).or_fail()?;
        let check = host.station()?.run.inspect(|record| {
            let mut check = host
                .file
                .new_check(outcome, carrier.frequency_hz, &record.instruments);
            (check.time, check.run) = (record.header.started.clone(), record.header.id.clone());
            check.level_error_db = record
                .outputs
                .get("level_error_db")
                .and_then(|output| output.value.as_f64());
            check
        });
        host.log(Event::BenchCheck(check))
    }

    /// The outcome of the last bench check, or `()`. A change of the bench file voids every outcome
    /// but `"wrong_level"`.
    /// Example: print(last_bench_check());
    #[rhai_fn(return_raw)]
    pub fn last_bench_check(ctx: NativeCallContext) -> Outcome<Dynamic> {
        let last = station(&ctx)?
            .run
            .inspect(|record| record.last_bench_check().cloned());
        let current = last
            .filter(|check| !check.bench_has_changed || check.outcome == CheckOutcome::WrongLevel);
        Ok(current.map_or(Dynamic::UNIT, |check| values::from_word(check.outcome)))
    }
}
