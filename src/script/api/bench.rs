//! The transmitter, generators, and raw SCPI.

use rhai::{Array, Map, plugin::*};

use crate::{
    bench::{BenchError, SourceState, Step},
    instruments::Class,
    measure::carrier_actions,
    run::Event,
    script::{
        errors::{OrFail, Outcome, refuse},
        host::{Host, host, station},
        values::{self, Options},
    },
    units::Unit,
};

/// A handle is only a role's name, so copies of it are the same instrument.
#[derive(Clone)]
pub struct GeneratorRole(pub ImmutableString);

#[derive(Clone)]
pub struct DeviceRole(pub ImmutableString);

fn state(context: &NativeCallContext, generator: &GeneratorRole) -> Outcome<SourceState> {
    station(context)?.bench.source(&generator.0).or_fail()
}

pub fn set_transmitter(
    host: &Host,
    frequency_hz: Option<f64>,
    power_dbm: Option<f64>,
) -> Outcome<()> {
    for (name, value) in carrier_actions(frequency_hz, power_dbm) {
        host.file.task(name, Some(&value)).or_fail()?;
    }
    let is_manual = |name: &str| matches!(host.file.step(name), Ok((Step::Ask(_), _)));
    host.state().scope.has_retuned = true;
    host.station()?
        .set_transmitter(frequency_hz, power_dbm, is_manual)
        .or_fail()
}

pub fn raw(
    context: &NativeCallContext,
    role: &str,
    message: &str,
    is_query: bool,
) -> Outcome<String> {
    station(context)?.raw(role, message, is_query).or_fail()
}

#[export_module]
pub mod api {
    pub type Generator = GeneratorRole;
    pub type Device = DeviceRole;

    /// The transmitter as it is set now: `frequency`, `power`, `bandwidth`, `max_reverse_power`, `max_key_down`, `rest`
    /// and `name`. The map is a copy; `set_transmitter` changes the transmitter.
    /// Example: print(transmitter().frequency);
    #[rhai_fn(return_raw)]
    pub fn transmitter(ctx: NativeCallContext) -> Outcome<Map> {
        let host = host(&ctx)?;
        let transmitter = host.file.transmitter().or_fail()?;
        let carrier = host.carrier().ok_or(BenchError::NoTransmitter).or_fail()?;
        let duty = host.file.duty_cycle();
        let reverse = transmitter
            .max_reverse_power
            .as_ref()
            .map(|limit| limit.value.0);
        Ok([
            (
                "frequency".into(),
                values::dynamic(carrier.frequency_hz, Unit::Hz),
            ),
            (
                "power".into(),
                values::dynamic(carrier.power_dbm, Unit::Dbm),
            ),
            (
                "bandwidth".into(),
                values::optional(host.file.bandwidth_hz(), Unit::Hz),
            ),
            (
                "max_reverse_power".into(),
                values::optional(reverse, Unit::Dbm),
            ),
            (
                "max_key_down".into(),
                values::optional(
                    duty.map(|duty| duty.max_key_down.as_secs_f64()),
                    Unit::Second,
                ),
            ),
            (
                "rest".into(),
                values::optional(duty.map(|duty| duty.rest.as_secs_f64()), Unit::Second),
            ),
            (
                "name".into(),
                transmitter
                    .name
                    .clone()
                    .map_or(Dynamic::UNIT, Dynamic::from),
            ),
        ]
        .into())
    }

    /// Sets the transmitter's `frequency`, its `power`, or both: by the bench file's
    /// [actions](bench.md#actions), or by asking the operator. A keyed transmitter is unkeyed for that.
    /// The limits, the procedures' defaults and the monitor follow.
    /// Example: set_transmitter(#{ frequency: 1950.MHz, power: 15.dBm });
    #[rhai_fn(return_raw)]
    pub fn set_transmitter(ctx: NativeCallContext, settings: Map) -> Outcome<()> {
        let host = host(&ctx)?;
        let settings = Options::new(settings, "set_transmitter", &["frequency", "power"])?;
        let frequency_hz = settings.quantity("frequency", Unit::Hz)?;
        let power_dbm = settings.quantity("power", Unit::Dbm)?;
        super::set_transmitter(&host, frequency_hz, power_dbm)
    }

    /// Sets the serial number of the unit under test, for the report and the result.
    /// Example: set_serial("A-1234");
    #[rhai_fn(return_raw)]
    pub fn set_serial(ctx: NativeCallContext, serial: Dynamic) -> Outcome<()> {
        let host = host(&ctx)?;
        let serial = if serial.is_int() {
            serial.to_string()
        } else {
            values::string(&serial, "the serial number")?
        };
        let serial = serial.trim().to_owned();
        if serial.is_empty() {
            return refuse("the serial number is empty");
        }
        let before = host
            .station()?
            .run
            .inspect(|record| record.header.serial.clone());
        if let Some(before) = before.filter(|before| *before != serial) {
            tracing::warn!("the serial number was {before}, and the script has set it to {serial}");
        }
        host.log(Event::Serial { serial })
    }

    /// Whether the run is on a simulated bench.
    /// Example: print(is_simulated());
    #[rhai_fn(return_raw)]
    pub fn is_simulated(ctx: NativeCallContext) -> Outcome<bool> {
        Ok(station(&ctx)?.run.inspect(|record| record.header.simulated))
    }

    /// How often the run was resumed before its latest measurement.
    /// Example: print(resumptions());
    #[rhai_fn(return_raw)]
    pub fn resumptions(ctx: NativeCallContext) -> Outcome<i64> {
        Ok(station(&ctx)?.run.breaks_so_far() as i64)
    }

    /// The names of the bench's roles.
    /// Example: print(roles());
    #[rhai_fn(return_raw)]
    pub fn roles(ctx: NativeCallContext) -> Outcome<Array> {
        Ok(host(&ctx)?
            .file
            .entries()
            .map(|(role, _)| role.into())
            .collect())
    }

    /// Whether the bench has an instrument in this role.
    /// Example: print(has_role("carrier"));
    #[rhai_fn(return_raw)]
    pub fn has_role(ctx: NativeCallContext, role: &str) -> Outcome<bool> {
        Ok(host(&ctx)?.file.entry(role).is_ok())
    }

    /// The generator in a role. Each setting is checked against the limits, sent, awaited and read back.
    ///
    /// ```rhai
    /// let source = generator("interferer");
    /// source.frequency = transmitter().frequency + 75.kHz;
    /// source.level = transmitter().power - 30.dB;
    /// source.on();
    /// ```
    #[rhai_fn(return_raw)]
    pub fn generator(ctx: NativeCallContext, role: &str) -> Outcome<Generator> {
        host(&ctx)?
            .file
            .entry_of(role, Class::Generator)
            .map(|_| GeneratorRole(role.into()))
            .or_fail()
    }

    /// Can be set.
    /// Example: source.frequency += 1.MHz;
    #[rhai_fn(get = "frequency", pure, return_raw)]
    pub fn frequency(ctx: NativeCallContext, generator: &mut Generator) -> Outcome<Dynamic> {
        Ok(values::dynamic(
            state(&ctx, generator)?.frequency_hz,
            Unit::Hz,
        ))
    }

    #[rhai_fn(set = "frequency", pure, return_raw)]
    pub fn set_frequency(
        ctx: NativeCallContext,
        generator: &mut Generator,
        value: Dynamic,
    ) -> Outcome<()> {
        let hz = values::quantity(&value, Unit::Hz, "a generator's frequency")?;
        station(&ctx)?.set_frequency(&generator.0, hz).or_fail()
    }

    /// At the transmitter's port, or for `carrier` and `spur…` at the amplifier's input. Can be set.
    /// Example: source.level = -20.dBm;
    #[rhai_fn(get = "level", pure, return_raw)]
    pub fn level(ctx: NativeCallContext, generator: &mut Generator) -> Outcome<Dynamic> {
        Ok(values::dynamic(
            state(&ctx, generator)?.level_dbm,
            Unit::Dbm,
        ))
    }

    #[rhai_fn(set = "level", pure, return_raw)]
    pub fn set_level(
        ctx: NativeCallContext,
        generator: &mut Generator,
        value: Dynamic,
    ) -> Outcome<()> {
        let dbm = values::quantity(&value, Unit::Dbm, "a generator's level")?;
        station(&ctx)?.set_level(&generator.0, dbm).or_fail()
    }

    /// Whether the script or the bench file has set the level.
    /// Example: print(source.level_is_set);
    #[rhai_fn(get = "level_is_set", pure, return_raw)]
    pub fn level_is_set(ctx: NativeCallContext, generator: &mut Generator) -> Outcome<bool> {
        Ok(state(&ctx, generator)?.level_is_set)
    }

    /// The highest `level` that the bench's limits allow this generator on its own, within its own range.
    /// Example: source.level = min(0.dBm, source.max_level);
    #[rhai_fn(get = "max_level", pure, return_raw)]
    pub fn max_level(ctx: NativeCallContext, generator: &mut Generator) -> Outcome<Dynamic> {
        let host = host(&ctx)?;
        let highest = if host.is_preview() {
            host.file
                .limits_with(host.carrier())
                .highest_level(&generator.0)
        } else {
            host.bench()?.highest_level(&generator.0)
        };
        Ok(values::dynamic(highest.or_fail()?, Unit::Dbm))
    }

    /// Switches the output on.
    /// Example: source.on();
    #[rhai_fn(pure, return_raw)]
    pub fn on(ctx: NativeCallContext, generator: &mut Generator) -> Outcome<()> {
        station(&ctx)?.switch(&generator.0, true).or_fail()
    }

    /// Switches the output off.
    /// Example: source.off();
    #[rhai_fn(pure, return_raw)]
    pub fn off(ctx: NativeCallContext, generator: &mut Generator) -> Outcome<()> {
        station(&ctx)?.switch(&generator.0, false).or_fail()
    }

    /// Whether the output is on.
    /// Example: print(source.is_on);
    #[rhai_fn(get = "is_on", pure, return_raw)]
    pub fn is_on(ctx: NativeCallContext, generator: &mut Generator) -> Outcome<bool> {
        Ok(state(&ctx, generator)?.is_on)
    }

    /// The name of its role.
    /// Example: print(source.role);
    #[rhai_fn(get = "role", pure)]
    pub fn role(generator: &mut Generator) -> ImmutableString {
        generator.0.clone()
    }

    /// Any instrument, for raw SCPI. Analyzers and generators have `write` and `query` too, but a
    /// generator only with `allow_raw: true` in the bench file.
    ///
    /// ```rhai
    /// let relays = instrument("relays");
    /// relays.write("PAD 0");
    /// check("pad is out", relays.query("PAD?"), #{ equals: "0" });
    /// ```
    #[rhai_fn(return_raw)]
    pub fn instrument(ctx: NativeCallContext, role: &str) -> Outcome<Device> {
        host(&ctx)?
            .file
            .entry(role)
            .map(|_| DeviceRole(role.into()))
            .or_fail()
    }

    /// Sends a command, waits for it to complete, and checks the error queue.
    /// Example: instrument("relays").write("PAD 0");
    #[rhai_fn(pure, return_raw)]
    pub fn write(ctx: NativeCallContext, device: &mut Device, command: &str) -> Outcome<()> {
        raw(&ctx, &device.0, command, false).map(drop)
    }

    /// Sends a query, and returns the reply as text.
    /// Example: print(instrument("relays").query("*IDN?"));
    #[rhai_fn(pure, return_raw)]
    pub fn query(ctx: NativeCallContext, device: &mut Device, query: &str) -> Outcome<String> {
        raw(&ctx, &device.0, query, true)
    }

    #[rhai_fn(name = "write", pure, return_raw)]
    pub fn generator_write(
        ctx: NativeCallContext,
        generator: &mut Generator,
        command: &str,
    ) -> Outcome<()> {
        raw(&ctx, &generator.0, command, false).map(drop)
    }

    #[rhai_fn(name = "query", pure, return_raw)]
    pub fn generator_query(
        ctx: NativeCallContext,
        generator: &mut Generator,
        query: &str,
    ) -> Outcome<String> {
        raw(&ctx, &generator.0, query, true)
    }
}
