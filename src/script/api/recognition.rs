//! Naming the lines of a diagram.

use std::sync::Arc;

use rhai::{Array, Map, plugin::*};

use super::data::SharedDiagram;
use crate::{
    analysis::{self, AnalysisError, Known, products},
    data::{self, Kind},
    diagnostic::Diagnostic,
    script::{
        errors::{OrFail, Outcome, refuse},
        values::{self, Options},
    },
    units::{Doubt, Quantity, Unit},
};

impl From<AnalysisError> for Diagnostic {
    fn from(error: AnalysisError) -> Self {
        Self::new(error)
    }
}

pub fn options(map: Map) -> Outcome<analysis::Options> {
    let known = [
        "carrier",
        "bandwidth",
        "spurs",
        "emissions",
        "tuned",
        "max_order",
        "false_alarm",
        "threshold",
    ];
    let (given, usual) = (
        Options::new(map, "recognize", &known)?,
        analysis::Options::default(),
    );
    let earlier = given.read("emissions", |value, what| {
        match values::cast::<Arc<data::Recognition>>(value) {
            Some(found) => Ok(found),
            None => refuse(format!("{what} must be the result of `recognize`")),
        }
    })?;
    let earlier = earlier.unwrap_or_default();
    let spurs = given
        .read("spurs", |value, what| {
            values::quantities(value, Unit::Hz, what)
        })?
        .into_iter()
        .flatten()
        .map(Known::from);
    Ok(analysis::Options {
        carrier: given
            .quantity("carrier", Unit::Hz)?
            .or(earlier.carrier_hz)
            .map(|hz| Known {
                hz,
                dbm: earlier.carrier_dbm,
            }),
        spurs: earlier
            .spurs_hz
            .iter()
            .zip(&earlier.spurs_dbm)
            .map(|(&hz, &dbm)| Known { hz, dbm })
            .chain(spurs)
            .collect(),
        bandwidth_hz: given.quantity("bandwidth", Unit::Hz)?,
        tuned_hz: given.quantity("tuned", Unit::Hz)?,
        max_order: given
            .read("max_order", values::count)?
            .unwrap_or(usual.max_order),
        false_alarm: given
            .read("false_alarm", values::number)?
            .unwrap_or(usual.false_alarm),
        threshold_dbm: given.quantity("threshold", Unit::Dbm)?,
    })
}

fn integers(z: &[i32]) -> Array {
    z.iter().map(|&z| i64::from(z).into()).collect()
}

fn level(component: &data::Component, dbm: f64) -> Quantity {
    Quantity::new(dbm, Unit::Dbm).with_doubt(Doubt {
        suspect: component.overload,
        ..Doubt::default()
    })
}

#[export_module]
pub mod api {
    pub type Recognition = Arc<data::Recognition>;
    pub type Component = data::Component;

    /// Finds and names every line of a diagram. The options may be left out.
    ///
    /// | Option | Meaning |
    /// |---|---|
    /// | `carrier`, `spurs` | the nominal carrier, as a hint; an array of spurs that are out of view |
    /// | `bandwidth` | that of a modulated carrier, which is otherwise found from the diagram |
    /// | `emissions` | an earlier recognition, whose carrier and spurs are taken over |
    /// | `tuned` | f_r, for a two-tone diagram from a CSV file |
    /// | `max_order` | the highest order tried: 9 |
    /// | `false_alarm` | the accepted chance of a line from noise alone, per diagram: 1e-4 |
    /// | `threshold` | the display threshold: weaker lines are marked and listed last |
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// let source = generator("interferer");
    /// source.level = 0.dBm;
    /// source.on();
    /// let found = recognize(spectrogram(source, analyzer("analyzer"), linspace(1.9.GHz, 2.1.GHz, 51)));
    /// require("the carrier is there", found.carrier != ());
    /// for product in found.products {
    ///     check(product.formula, product.peak, #{ max: 0.dBm });
    /// }
    /// ```
    #[rhai_fn(name = "recognize", return_raw)]
    pub fn recognize_with_options(diagram: SharedDiagram, options: Map) -> Outcome<Recognition> {
        analysis::recognize(&diagram.data, &super::options(options)?)
            .map(Arc::new)
            .or_fail()
    }

    #[rhai_fn(return_raw)]
    pub fn recognize(diagram: SharedDiagram) -> Outcome<Recognition> {
        recognize_with_options(diagram, Map::new())
    }

    /// The marker-line mode: the component through two points, each `[f1, f_r]`. The options, as for `recognize`, may be left out.
    /// Example: print(name_line(swept, [1950.MHz, 2050.MHz], [2050.MHz, 1950.MHz]));
    #[rhai_fn(name = "name_line", return_raw)]
    pub fn name_line_with_options(
        diagram: SharedDiagram,
        a: Dynamic,
        b: Dynamic,
        options: Map,
    ) -> Outcome<Dynamic> {
        let marker = |point: &Dynamic| {
            <[f64; 2]>::try_from(values::quantities(point, Unit::Hz, "a marker")?)
                .or_else(|_| refuse("a marker is two frequencies: [f1, f_r]"))
        };
        let mut found = analysis::name_line(
            &diagram.data,
            [marker(&a)?, marker(&b)?],
            &super::options(options)?,
        )
        .or_fail()?;
        Ok(found.components.pop().map_or(Dynamic::UNIT, Dynamic::from))
    }

    #[rhai_fn(return_raw)]
    pub fn name_line(diagram: SharedDiagram, a: Dynamic, b: Dynamic) -> Outcome<Dynamic> {
        name_line_with_options(diagram, a, b, Map::new())
    }

    /// The carrier's frequency, or `()` if there is none.
    /// Example: print(found.carrier);
    #[rhai_fn(get = "carrier", pure)]
    pub fn carrier(found: &mut Recognition) -> Dynamic {
        values::optional(found.carrier_hz, Unit::Hz)
    }

    /// The spurs' frequencies, ascending.
    /// Example: print(found.spurs);
    #[rhai_fn(get = "spurs", pure)]
    pub fn spurs(found: &mut Recognition) -> Array {
        values::array(&found.spurs_hz, Unit::Hz)
    }

    /// The noise power in the RBW.
    /// Example: print(found.noise);
    #[rhai_fn(get = "noise", pure)]
    pub fn noise(found: &mut Recognition) -> Dynamic {
        values::optional(found.noise_dbm, Unit::Dbm)
    }

    /// Every line, in the order of the table.
    /// Example: print(found.components.len);
    #[rhai_fn(get = "components", pure)]
    pub fn components(found: &mut Recognition) -> Array {
        found
            .components
            .iter()
            .cloned()
            .map(Dynamic::from)
            .collect()
    }

    /// The intermodulation products that an interferer takes part in, strongest first.
    /// Example: print(found.products[0]);
    #[rhai_fn(get = "products", pure)]
    pub fn products(found: &mut Recognition) -> Array {
        let mut products: Vec<_> = found
            .components
            .iter()
            .filter(|c| c.kind == Kind::Intermodulation && (c.z1, c.z2) != (0, 0))
            .collect();
        products.sort_by(|a, b| b.peak().value.total_cmp(&a.peak().value));
        products.into_iter().cloned().map(Dynamic::from).collect()
    }

    /// What is not a straight line: maps of `kind`, `level`, and the ranges `f1` and `fr`.
    /// Example: check("no anomaly", found.anomalies.is_empty());
    #[rhai_fn(get = "anomalies", pure)]
    pub fn anomalies(found: &mut Recognition) -> Array {
        let map = |anomaly: &data::Anomaly| {
            let ranges = [("f1", anomaly.f1_hz), ("fr", anomaly.fr_hz)]
                .map(|(key, range)| (key.into(), values::array(&range, Unit::Hz).into()));
            let rest = [
                ("kind".into(), anomaly.kind.name().into()),
                (
                    "level".into(),
                    values::dynamic(anomaly.level_dbm, Unit::Dbm),
                ),
            ];
            Dynamic::from(ranges.into_iter().chain(rest).collect::<Map>())
        };
        found.anomalies.iter().map(map).collect()
    }

    /// The least distance between two lines at an interferer frequency. Lines of the carrier and one spur count even if they were not seen.
    /// Example: print(found.clearance(2051.MHz));
    #[rhai_fn(pure, return_raw)]
    pub fn clearance(found: &mut Recognition, f1: Dynamic) -> Outcome<Dynamic> {
        Ok(values::dynamic(
            products::clearance(found, values::quantity(&f1, Unit::Hz, "f1")?).min(1e15),
            Unit::Hz,
        ))
    }

    /// The interferer frequency nearest to `wish` that has this `clearance` and is outside every anomaly, or else the clearest near it.
    /// Example: print(found.clear_frequency(2030.MHz, 3.MHz));
    #[rhai_fn(pure, return_raw)]
    pub fn clear_frequency(
        found: &mut Recognition,
        wish: Dynamic,
        clearance: Dynamic,
    ) -> Outcome<Dynamic> {
        let (wish, clearance) = (
            values::quantity(&wish, Unit::Hz, "the wish")?,
            values::quantity(&clearance, Unit::Hz, "the clearance")?,
        );
        Ok(values::dynamic(
            products::clear_frequency(found, wish, clearance),
            Unit::Hz,
        ))
    }

    /// A line's level against f1, from the spectrogram that it was found in: a map of the arrays `f1` and `levels`. Rows where another line disturbs it are left out.
    /// Example: print(found.response(swept, line).levels);
    #[rhai_fn(pure, return_raw)]
    pub fn response(
        found: &mut Recognition,
        diagram: SharedDiagram,
        component: Component,
    ) -> Outcome<Map> {
        if diagram.data.conditions.two_tone {
            return refuse("a response needs a spectrogram, not a two-tone diagram");
        }
        let points = products::along(&diagram.data, found, &component).into_iter();
        let (f1, levels): (Array, Array) = points
            .map(|(f1, level)| (values::dynamic(f1, Unit::Hz), Dynamic::from(level)))
            .unzip();
        Ok([("f1".into(), f1.into()), ("levels".into(), levels.into())].into())
    }

    /// The product with these coefficients as a sum, such as `2·ft − f1`.
    /// Example: print(formula(-1, 2, []));
    #[rhai_fn(name = "formula", return_raw)]
    pub fn formula_of(z1: i64, z3: i64, z_spurs: Array) -> Outcome<String> {
        let small = |z: i64| {
            i8::try_from(z)
                .map(i32::from)
                .or_else(|_| refuse(format!("{z} is too large for a coefficient")))
        };
        let z_spurs = z_spurs
            .iter()
            .map(|z| {
                small(
                    z.as_int()
                        .or_else(|_| refuse("coefficients are whole numbers"))?,
                )
            })
            .collect::<Outcome<_>>()?;
        Ok(data::Coefficients {
            z3: small(z3)?,
            z_spurs,
        }
        .formula(small(z1)?, 0))
    }

    #[rhai_fn(name = "to_string", name = "to_debug", pure)]
    pub fn recognition_text(found: &mut Recognition) -> String {
        format!(
            "{} lines and {} anomalies",
            found.components.len(),
            found.anomalies.len()
        )
    }

    /// `"test_signal"`, `"fundamental"`, `"spurious"`, `"harmonic"`, `"intermodulation"` or `"unexplained"`.
    /// Example: print(line.kind);
    #[rhai_fn(get = "kind", pure)]
    pub fn kind(component: &mut Component) -> String {
        component.kind.name().into()
    }

    /// The interferer's coefficient. Likewise `z2` for a second one, and `z3` for the carrier.
    /// Example: print([line.z1, line.z2, line.z3]);
    #[rhai_fn(get = "z1", pure)]
    pub fn z1(component: &mut Component) -> i64 {
        component.z1.into()
    }

    #[rhai_fn(get = "z2", pure)]
    pub fn z2(component: &mut Component) -> i64 {
        component.z2.into()
    }

    #[rhai_fn(get = "z3", pure)]
    pub fn z3(component: &mut Component) -> i64 {
        component.z3.into()
    }

    /// An array with a coefficient for each spur.
    /// Example: print(line.z_spurs);
    #[rhai_fn(get = "z_spurs", pure)]
    pub fn z_spurs(component: &mut Component) -> Array {
        integers(&component.z_spurs)
    }

    /// Other coefficients of the same order: maps of `z3` and `z_spurs`.
    /// Example: print(line.alternatives);
    #[rhai_fn(get = "alternatives", pure)]
    pub fn alternatives(component: &mut Component) -> Array {
        let map = |twin: &data::Coefficients| {
            Map::from([
                ("z3".into(), i64::from(twin.z3).into()),
                ("z_spurs".into(), integers(&twin.z_spurs).into()),
            ])
        };
        component
            .alternatives
            .iter()
            .map(map)
            .map(Dynamic::from)
            .collect()
    }

    /// `()` if the line is unexplained.
    /// Example: print(line.order);
    #[rhai_fn(get = "order", pure)]
    pub fn order(component: &mut Component) -> Dynamic {
        component
            .order
            .map_or(Dynamic::UNIT, |order| i64::from(order).into())
    }

    /// `"H"`, `"L"` or `()`.
    /// Example: print(line.branch);
    #[rhai_fn(get = "branch", pure)]
    pub fn branch(component: &mut Component) -> Dynamic {
        component
            .branch
            .map_or(Dynamic::UNIT, |branch| format!("{branch:?}").into())
    }

    /// The product as a sum, such as `2·ft − f1`.
    /// Example: print(line.formula);
    #[rhai_fn(get = "formula", name = "to_string", name = "to_debug", pure)]
    pub fn formula(component: &mut Component) -> String {
        component.formula()
    }

    /// The constant of the line z1·f1 + z2·f2 + offset = f_r.
    /// Example: print(line.offset);
    #[rhai_fn(get = "offset", pure)]
    pub fn offset(component: &mut Component) -> Dynamic {
        values::dynamic(component.offset_hz, Unit::Hz)
    }

    /// Where the product falls for an interferer at `f1`.
    /// Example: print(line.frequency(2051.MHz));
    #[rhai_fn(pure, return_raw)]
    pub fn frequency(component: &mut Component, f1: Dynamic) -> Outcome<Dynamic> {
        if component.z2 != 0 {
            return refuse(format!(
                "{} needs both interferers' frequencies",
                component.formula()
            ));
        }
        frequency_of_two(component, f1, values::dynamic(0.0, Unit::Hz))
    }

    #[rhai_fn(name = "frequency", pure, return_raw)]
    pub fn frequency_of_two(
        component: &mut Component,
        f1: Dynamic,
        f2: Dynamic,
    ) -> Outcome<Dynamic> {
        let hz = component.frequency(
            values::quantity(&f1, Unit::Hz, "f1")?,
            values::quantity(&f2, Unit::Hz, "f2")?,
        );
        Ok(values::dynamic(hz.abs(), Unit::Hz))
    }

    /// The mean along the line, corrected for noise.
    /// Example: print(line.level);
    #[rhai_fn(get = "level", pure)]
    pub fn mean_level(component: &mut Component) -> Quantity {
        level(component, component.level_dbm)
    }

    /// The width of a line that is wider than the RBW, or `()`. Its `level` and `peak` are its whole power.
    /// Example: print(line.bandwidth);
    #[rhai_fn(get = "bandwidth", pure)]
    pub fn line_bandwidth(component: &mut Component) -> Dynamic {
        values::optional(component.bandwidth_hz, Unit::Hz)
    }

    /// The level where the line is strongest: the one to hold against a limit.
    /// Example: check("strongest", line.peak, #{ max: 0.dBm });
    #[rhai_fn(get = "peak", pure)]
    pub fn peak(component: &mut Component) -> Quantity {
        component.peak()
    }

    /// Its level over the noise power, or `()` from a table of peaks.
    /// Example: print(line.snr);
    #[rhai_fn(get = "snr", pure)]
    pub fn snr(component: &mut Component) -> Dynamic {
        values::optional(component.snr_db, Unit::Db)
    }

    /// Whether it is under the display threshold.
    /// Example: print(line.below_threshold);
    #[rhai_fn(get = "below_threshold", pure)]
    pub fn below_threshold(component: &mut Component) -> bool {
        component.below_threshold
    }
}
