//! Data that other programs and instruments have saved.

use std::{path::PathBuf, sync::Arc};

use rhai::{Array, Map, plugin::*};

use super::{data::SharedDiagram, tables};
use crate::{
    data::Trace,
    formats::{self, Content, Hints, Interferer, Text, symbols, table::Table, touchstone},
    script::{
        errors::{OrFail, Outcome, refuse},
        host::host,
        values::{self, Options},
    },
    units::{Frequency, Unit},
};

const TRACE_OPTIONS: [&str; 3] = ["trace", "frequency_unit", "level_unit"];

/// A path is relative to the script that names it.
fn located(context: &NativeCallContext, path: &str) -> Outcome<PathBuf> {
    host(context)?
        .program
        .source(context.call_source())
        .beside(path)
        .or_fail()
}

fn hints(context: &NativeCallContext, given: &Options) -> Outcome<Hints> {
    let interferer = |value: &Dynamic, what: &str| match value.clone().into_string() {
        Ok(path) => located(context, &path).map(Interferer::File),
        Err(_) => values::quantities(value, Unit::Hz, what).map(Interferer::List),
    };
    Ok(Hints {
        frequency_exponent: given.read("frequency_unit", |value, what| {
            symbols::parse_frequency_unit(&values::string(value, what)?).or_else(refuse)
        })?,
        level_unit: given.read("level_unit", |value, what| {
            symbols::parse_level_unit(&values::string(value, what)?).or_else(refuse)
        })?,
        trace: given
            .read("trace", values::count)?
            .map(|number| number as usize),
        f1: given.read("f1", interferer)?,
        columns: given.read("columns", |value, what| {
            let names: Vec<String> = values::list(value, what)?
                .iter()
                .map(ToString::to_string)
                .collect();
            names.try_into().or_else(|_| {
                refuse(format!(
                    "{what} are three: those of f1, of fr and of the level"
                ))
            })
        })?,
    })
}

/// What had to be assumed goes into the report.
fn told<T>(path: &str, (data, assumed): (T, Vec<String>)) -> T {
    assumed
        .iter()
        .for_each(|assumption| tracing::warn!("{path}: {assumption}"));
    data
}

/// The transmission between two ports of a Touchstone file.
#[derive(Clone)]
pub struct Transmission(Arc<touchstone::Network>, [usize; 2]);

#[export_module]
pub mod api {
    pub type Network = Transmission;

    /// Reads a trace that an analyzer or rimlab saved, with its levels in dBm. The path is relative to the
    /// script. The options may be left out: `trace`, a number from 1 where the file has several, and
    /// `frequency_unit` and `level_unit`, such as `"MHz"` and `"dBuV"`.
    /// Example: print(load_trace("trace.csv", #{ level_unit: "dBuV" }).peak.level);
    #[rhai_fn(name = "load_trace", return_raw)]
    pub fn load_trace_with_options(
        ctx: NativeCallContext,
        path: &str,
        options: Map,
    ) -> Outcome<Arc<Trace>> {
        let hints = hints(&ctx, &Options::new(options, "load_trace", &TRACE_OPTIONS)?)?;
        Ok(Arc::new(told(
            path,
            formats::read_trace(&located(&ctx, path)?, &hints).or_fail()?,
        )))
    }

    #[rhai_fn(return_raw)]
    pub fn load_trace(ctx: NativeCallContext, path: &str) -> Outcome<Arc<Trace>> {
        load_trace_with_options(ctx, path, Map::new())
    }

    /// Reads a diagram: a matrix or a long table as CSV, a `.npz`, or a folder of traces. The options, for
    /// a folder, are those of `load_trace`, and `f1`: an array, or the name of a file that lists it. A long table
    /// takes the units, and `columns`: the headings or numbers of f1, fr and the level.
    /// Example: plot(load_diagram("spectrogram.csv"));
    #[rhai_fn(name = "load_diagram", return_raw)]
    pub fn load_diagram_with_options(
        ctx: NativeCallContext,
        path: &str,
        options: Map,
    ) -> Outcome<SharedDiagram> {
        let hints = hints(
            &ctx,
            &Options::new(
                options,
                "load_diagram",
                &[&TRACE_OPTIONS[..], &["f1", "columns"]].concat(),
            )?,
        )?;
        Ok(told(
            path,
            formats::read_diagram(&located(&ctx, path)?, &hints).or_fail()?,
        )
        .into())
    }

    #[rhai_fn(return_raw)]
    pub fn load_diagram(ctx: NativeCallContext, path: &str) -> Outcome<SharedDiagram> {
        load_diagram_with_options(ctx, path, Map::new())
    }

    /// Reads a table from text, `.xlsx` or `.ods`, as an array with a map for each row. A key is a heading
    /// without its unit, or else the column's number. A cell is a quantity where the table gives a unit
    /// of frequency, power, ratio or time, and otherwise a number or text. Powers and dBµV become dBm. An empty cell is `()`.
    /// The options may be left out: `sheet`, and `units`, a map from a heading to its unit or to `"text"`.
    ///
    /// ```rhai
    /// for row in load_table("trace.csv", #{ units: #{ Level: "dBm" } }) {
    ///     check(`level at ${row.Frequency}`, row.Level, #{ max: 0.dBm });
    /// }
    /// ```
    #[rhai_fn(name = "load_table", return_raw)]
    pub fn load_table_with_options(
        ctx: NativeCallContext,
        path: &str,
        options: Map,
    ) -> Outcome<Array> {
        let given = Options::new(options, "load_table", &["sheet", "units"])?;
        let units = given.read("units", |value, what| match values::cast::<Map>(value) {
            Some(units) => units
                .iter()
                .map(|(name, unit)| Ok((name.to_string(), values::string(unit, what)?)))
                .collect(),
            None => refuse(format!("{what} are a map, as in `#{{ Pout: \"W\" }}`")),
        })?;
        let (text, sheet) = (
            Text::read_table(&located(&ctx, path)?).or_fail()?,
            given.read("sheet", values::string)?,
        );
        let table = Table::read(
            &text,
            sheet.as_deref(),
            0,
            "choose one with the option `sheet`",
        )
        .or_fail()?;
        tables::rows(&table, &units.unwrap_or_default()).or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn load_table(ctx: NativeCallContext, path: &str) -> Outcome<Array> {
        load_table_with_options(ctx, path, Map::new())
    }

    /// Reads the path from one port of a Touchstone file to another. Without ports it is S21, or S11 of one port.
    ///
    /// ```rhai
    /// let cable = load_touchstone("cable.s2p", 1, 2);
    /// plot(cable.frequencies, cable.gains, #{ title: "Cable" });
    /// ```
    #[rhai_fn(name = "load_touchstone", return_raw)]
    pub fn load_touchstone_between(
        ctx: NativeCallContext,
        path: &str,
        from: i64,
        to: i64,
    ) -> Outcome<Network> {
        let Transmission(network, _) = load_touchstone(ctx, path)?;
        let ports = [from, to].map(|port| usize::try_from(port).unwrap_or(0));
        network
            .db(ports)
            .or_fail()
            .map(|_| Transmission(network, ports))
    }

    #[rhai_fn(return_raw)]
    pub fn load_touchstone(ctx: NativeCallContext, path: &str) -> Outcome<Network> {
        match Content::read(&located(&ctx, path)?, &Hints::default()).or_fail()? {
            Content::Network(network) => {
                let (ports, assumed) = (network.usual_path(), network.assumed.clone());
                Ok(Transmission(
                    Arc::new(told(path, (network, assumed))),
                    ports,
                ))
            }
            other => refuse(format!("{path} is {}, not a Touchstone file", other.noun())),
        }
    }

    /// An array.
    /// Example: print(load_touchstone("cable.s2p").frequencies);
    #[rhai_fn(get = "frequencies", pure)]
    pub fn frequencies(network: &mut Network) -> Array {
        values::array(&network.0.frequencies, Unit::Hz)
    }

    /// The magnitude at each frequency, as an array. A loss is negative.
    /// Example: print(load_touchstone("cable.s2p").gains);
    #[rhai_fn(get = "gains", pure, return_raw)]
    pub fn gains(network: &mut Network) -> Outcome<Array> {
        Ok(values::array(&network.0.db(network.1).or_fail()?, Unit::Db))
    }

    /// The loss at a frequency, between the file's points. Outside them it is an error.
    /// Example: print(-20.dBm + load_touchstone("cable.s2p").loss_at(1.5.GHz));
    #[rhai_fn(pure, return_raw)]
    pub fn loss_at(network: &mut Network, frequency: Dynamic) -> Outcome<Dynamic> {
        let (hz, loss) = (
            values::quantity(&frequency, Unit::Hz, "the frequency")?,
            network.0.loss(Some(network.1)).or_fail()?,
        );
        let [low, high] = loss.range().map(Frequency);
        match loss.at(hz) {
            Some(db) => Ok(values::dynamic(db, Unit::Db)),
            None => refuse(format!(
                "{} is outside {}, which goes from {low} to {high}",
                Frequency(hz),
                network.0.file
            )),
        }
    }

    #[rhai_fn(name = "to_string", name = "to_debug", pure)]
    pub fn network_text(network: &mut Network) -> String {
        format!(
            "the path from port {} to port {} of {}",
            network.1[0], network.1[1], network.0.file
        )
    }
}
