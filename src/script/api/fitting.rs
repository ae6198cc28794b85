//! Fits, and the model that they add up to.

use rhai::{Array, Map, plugin::*};

use crate::{
    analysis::{
        fit::{self, AmplitudeOptions, FitError, LinearFit, Sample},
        model::Survey,
    },
    diagnostic::Diagnostic,
    formats::saved_model,
    script::{
        errors::{OrFail, Outcome, refuse},
        host::{Host, host},
        values::{self, Options},
    },
    units::{Doubt, Quantity, Unit},
};

impl From<FitError> for Diagnostic {
    fn from(error: FitError) -> Self {
        Self::new(error)
    }
}

fn samples(x: &Array, y: &Array) -> Outcome<Vec<Sample>> {
    if x.len() != y.len() {
        return refuse(format!(
            "there are {} inputs but {} outputs",
            x.len(),
            y.len()
        ));
    }
    let levels = |items, what| values::column(items, &mut Some(Some(Unit::Dbm)), what);
    let points = levels(x, "the inputs, as levels,")?
        .into_iter()
        .zip(levels(y, "the outputs, as levels,")?);
    let doubts = y.iter().map(|item| {
        values::as_quantity(item)
            .map(|quantity| quantity.doubt)
            .unwrap_or_default()
    });
    Ok(points
        .zip(doubts)
        .map(|((x, y), doubt)| Sample { x, y, doubt })
        .collect())
}

pub fn map<const N: usize>(entries: [(&str, Dynamic); N]) -> Map {
    entries
        .into_iter()
        .map(|(key, value)| (key.into(), value))
        .collect()
}

fn numbers(values: &[f64]) -> Dynamic {
    values
        .iter()
        .copied()
        .map(Dynamic::from)
        .collect::<Array>()
        .into()
}

fn marks(uses: &[fit::Use]) -> Dynamic {
    let mark = |used: &fit::Use| match used {
        fit::Use::Used | fit::Use::Missing => "plain",
        fit::Use::Floor => "floor",
        fit::Use::Compressed => "compressed",
        fit::Use::Outlier => "outlier",
        fit::Use::Overload => "overload",
    };
    uses.iter()
        .map(mark)
        .map(Dynamic::from)
        .collect::<Array>()
        .into()
}

/// Plain least squares takes each value as it is, so doubt among them is lost.
fn plain(context: &NativeCallContext, items: &Array, what: &str) -> Outcome<Vec<f64>> {
    if items
        .iter()
        .filter_map(values::as_quantity)
        .any(|quantity| !quantity.doubt.is_none())
    {
        Host::note_stripped(&*host(context)?, context);
    }
    values::column(items, &mut None, what)
}

fn weights(options: Map, function: &str) -> Outcome<Option<Vec<f64>>> {
    Options::new(options, function, &["weights"])?.read("weights", |list, what| {
        values::column(&values::list(list, what)?, &mut Some(None), what)
    })
}

fn linear(fit: Result<LinearFit, FitError>) -> Outcome<Map> {
    let fit = fit.or_fail()?;
    Ok(map([
        ("coefficients", numbers(&fit.coefficients)),
        ("standard_errors", numbers(&fit.standard_errors)),
        (
            "intervals",
            fit.intervals
                .iter()
                .map(|interval| numbers(interval))
                .collect::<Array>()
                .into(),
        ),
        ("residuals", numbers(&fit.residuals)),
        ("rms", fit.rms.into()),
    ]))
}

#[export_module]
pub mod api {
    /// Fits a straight line to output levels against input levels. Points at the floor, in
    /// compression or far out are left out, and marked. The options may be left out too.
    ///
    /// | Option | Meaning |
    /// |---|---|
    /// | `slope` | of the linearized model, \|z1\|: by default the whole number nearest to the free slope |
    /// | `floor` | the analyzer's floor, for weighting; without it, one is looked for in the data |
    /// | `max_input` | points above this level stay out of the fits |
    /// | `tolerance` | how far the linearized model may be off and still hold: `1.dB` |
    ///
    /// The result has the free `slope`, its 95 % `interval`, `constant`, `rms`, the number of points
    /// `used`, and `marks` for `plot`; they are `()` with fewer than three points, and where no stretch is
    /// straight (`is_curved`). Its `linearized`
    /// has `slope`, `constant`, `rms`, `residuals`, and the `range` of inputs in which it holds.
    /// A line gives `slope` times the input in dBm, plus `constant`.
    ///
    /// ```rhai
    /// let x = steps(-20.dBm, -10.dBm, 1.dB);
    /// let fit = fit_amplitude(x, x.map(|level| (3 * level.dBm - 40).dBm));
    /// check("third order", fit.slope, #{ min: 2.9, max: 3.1 });
    /// ```
    #[rhai_fn(name = "fit_amplitude", return_raw)]
    pub fn fit_amplitude_with_options(inputs: Array, outputs: Array, options: Map) -> Outcome<Map> {
        let given = Options::new(
            options,
            "fit_amplitude",
            &["slope", "floor", "max_input", "tolerance"],
        )?;
        let options = AmplitudeOptions {
            slope: given.read("slope", values::number)?,
            floor: given.quantity("floor", Unit::Dbm)?,
            max_x: given.quantity("max_input", Unit::Dbm)?,
            tolerance: given.quantity("tolerance", Unit::Db)?,
        };
        let fit = fit::amplitude(&samples(&inputs, &outputs)?, &options);
        let linearized = fit.linearized.map(|line| {
            map([
                ("slope", line.slope.into()),
                ("constant", values::dynamic(line.constant_db, Unit::Db)),
                ("rms", values::dynamic(line.rms_db, Unit::Db)),
                (
                    "residuals",
                    line.residuals_db
                        .iter()
                        .map(|&db| values::optional(db, Unit::Db))
                        .collect::<Array>()
                        .into(),
                ),
                (
                    "range",
                    line.range.map_or(Dynamic::UNIT, |range| {
                        values::array(&range, Unit::Dbm).into()
                    }),
                ),
            ])
        });
        Ok(map([
            ("slope", fit.slope.map_or(Dynamic::UNIT, Dynamic::from)),
            (
                "interval",
                fit.slope_interval
                    .map_or(Dynamic::UNIT, |interval| numbers(&interval)),
            ),
            ("constant", values::optional(fit.constant_db, Unit::Db)),
            ("rms", values::optional(fit.rms_db, Unit::Db)),
            ("used", (fit.points_used as i64).into()),
            ("is_curved", fit.is_curved.into()),
            ("marks", marks(&fit.uses)),
            (
                "linearized",
                linearized.map_or(Dynamic::UNIT, Dynamic::from),
            ),
        ]))
    }

    #[rhai_fn(return_raw)]
    pub fn fit_amplitude(inputs: Array, outputs: Array) -> Outcome<Map> {
        fit_amplitude_with_options(inputs, outputs, Map::new())
    }

    /// Where the lines of two amplitude fits (or of their `linearized`) cross: a map of `input` and
    /// `output`, or `()` if they are parallel or one is missing. For a fundamental and its
    /// third-order product these are IIP3 and OIP3.
    ///
    /// ```rhai
    /// let x = steps(-30.dBm, -20.dBm, 1.dB);
    /// let fundamental = fit_amplitude(x, x.map(|level| level + 10.dB));
    /// let product = fit_amplitude(x, x.map(|level| (3 * level.dBm).dBm));
    /// check("IIP3", intercept(fundamental.linearized, product.linearized).input, #{ min: 4.9.dBm, max: 5.1.dBm });
    /// ```
    #[rhai_fn(return_raw)]
    pub fn intercept(first: Dynamic, second: Dynamic) -> Outcome<Dynamic> {
        let line = |fit: &Dynamic| {
            let fit = values::cast::<Map>(fit)?;
            Some((
                values::as_number(fit.get("slope")?)?,
                values::as_quantity(fit.get("constant")?)?.value,
            ))
        };
        let lines = line(&first).zip(line(&second)).filter(|(a, b)| a.0 != b.0);
        Ok(lines.map_or(
            Dynamic::UNIT,
            |((slope, constant), (other_slope, other_constant))| {
                let input = (other_constant - constant) / (slope - other_slope);
                map([
                    ("input", values::dynamic(input, Unit::Dbm)),
                    (
                        "output",
                        values::dynamic(slope * input + constant, Unit::Dbm),
                    ),
                ])
                .into()
            },
        ))
    }

    /// An amplifier's figures from output levels against input levels, in any order and spacing: a map
    /// of `gain`, `p1db` (at the output), `p1db_input`, `saturation` and `marks`. What the data does not
    /// show is `()`, and `saturation` is a lower bound if the output was still growing.
    ///
    /// ```rhai
    /// let x = steps(-20.dBm, 10.dBm, 1.dB);
    /// print(fit_compression(x, x.map(|level| min(level + 20.dB, 20.dBm))).p1db);
    /// ```
    #[rhai_fn(return_raw)]
    pub fn fit_compression(inputs: Array, outputs: Array) -> Outcome<Map> {
        let fit = fit::compression(&samples(&inputs, &outputs)?);
        let doubt = Doubt {
            lower_bound: !fit.saturated,
            suspect: fit.uses.contains(&fit::Use::Overload),
            upper_bound: false,
        };
        Ok(map([
            ("gain", values::optional(fit.gain_db, Unit::Db)),
            ("p1db", values::optional(fit.p1db_dbm, Unit::Dbm)),
            (
                "p1db_input",
                values::optional(fit.p1db_input_dbm, Unit::Dbm),
            ),
            (
                "saturation",
                fit.saturation_dbm.map_or(Dynamic::UNIT, |dbm| {
                    Dynamic::from(Quantity::new(dbm, Unit::Dbm).with_doubt(doubt))
                }),
            ),
            ("marks", marks(&fit.uses)),
        ]))
    }

    /// Fits a polynomial by least squares. Quantities count as their numbers in Hz, dBm, dB or s.
    /// The one option, `weights`, may be left out. The result has `coefficients` (of 1, x, x², …),
    /// their `standard_errors` and 95 % `intervals`, the `residuals` and their `rms`.
    ///
    /// ```rhai
    /// let fit = fit_polynomial([0, 1, 2, 3], [1, 2, 5, 10], 2);
    /// check("curvature", fit.coefficients[2], #{ min: 0.999, max: 1.001 });
    /// ```
    #[rhai_fn(name = "fit_polynomial", return_raw)]
    pub fn fit_polynomial_with_options(
        ctx: NativeCallContext,
        x: Array,
        y: Array,
        degree: Dynamic,
        options: Map,
    ) -> Outcome<Map> {
        let (x, y) = (
            plain(&ctx, &x, "the values of x")?,
            plain(&ctx, &y, "the values of y")?,
        );
        linear(fit::polynomial(
            &x,
            &y,
            values::count(&degree, "the degree")? as usize,
            weights(options, "fit_polynomial")?.as_deref(),
        ))
    }

    #[rhai_fn(return_raw)]
    pub fn fit_polynomial(
        ctx: NativeCallContext,
        x: Array,
        y: Array,
        degree: Dynamic,
    ) -> Outcome<Map> {
        fit_polynomial_with_options(ctx, x, y, degree, Map::new())
    }

    /// General linear least squares: each of `rows` is an array of what the coefficients multiply to give that value of `y`. Otherwise as `fit_polynomial`.
    /// Example: print(fit_linear([[1, 0], [0, 1], [1, 1]], [2, 3, 5]).coefficients);
    #[rhai_fn(name = "fit_linear", return_raw)]
    pub fn fit_linear_with_options(
        ctx: NativeCallContext,
        rows: Array,
        y: Array,
        options: Map,
    ) -> Outcome<Map> {
        let cell = |cell: &Dynamic| Ok(plain(&ctx, &vec![cell.clone()], "a row")?[0]);
        let rows: Vec<Vec<f64>> = rows
            .iter()
            .map(|row| values::list(row, "each row")?.iter().map(cell).collect())
            .collect::<Outcome<_>>()?;
        linear(fit::least_squares(
            &rows,
            &plain(&ctx, &y, "the values of y")?,
            weights(options, "fit_linear")?.as_deref(),
        ))
    }

    #[rhai_fn(return_raw)]
    pub fn fit_linear(ctx: NativeCallContext, rows: Array, y: Array) -> Outcome<Map> {
        fit_linear_with_options(ctx, rows, y, Map::new())
    }

    /// What a neighbour at `f1` and `level` will cause, strongest first. `model` is the path of a saved
    /// `model.json`, relative to the script, or the map from `std/amplitude`. The one option, the
    /// carrier's `power`, may be left out.
    ///
    /// Each prediction has `formula`, `z1`, `frequency`, `level`, `extrapolated` and its `reasons`.
    /// An extrapolated level passes no check, unless the interferer is only weaker than those measured.
    ///
    /// ```rhai
    /// import "std/amplitude" as amplitude;
    /// let model = amplitude::save_model(amplitude::results(curves), tones, 2051.MHz, #{});
    /// print(predict(model, 2051.MHz, -5.dBm)[0].level);
    /// ```
    #[rhai_fn(name = "predict", return_raw)]
    pub fn predict_with_options(
        ctx: NativeCallContext,
        model: Dynamic,
        f1: Dynamic,
        level: Dynamic,
        options: Map,
    ) -> Outcome<Array> {
        let model = match model.clone().into_string() {
            Ok(path) => {
                let source = host(&ctx)?.program.source(ctx.call_source());
                saved_model::read(&source.beside(&path).or_fail()?).or_fail()?
            }
            Err(_) => Survey {
                model: serde_json::from_value(values::json(&model)?)
                    .or_else(|error| refuse(format!("this is not a model: {error}")))?,
                is_valid: true,
            },
        };
        let power = Options::new(options, "predict", &["power"])?.quantity("power", Unit::Dbm)?;
        let predictions = model.predict(
            values::quantity(&f1, Unit::Hz, "f1")?,
            values::quantity(&level, Unit::Dbm, "the level")?,
            power,
        );
        let predictions = predictions.or_else(refuse)?.into_iter().map(|prediction| {
            let doubt = Doubt {
                upper_bound: !prediction.may_pass,
                lower_bound: !prediction.may_pass,
                suspect: false,
            };
            Dynamic::from(map([
                ("formula", prediction.formula.into()),
                ("z1", i64::from(prediction.z1).into()),
                (
                    "frequency",
                    values::dynamic(prediction.frequency_hz, Unit::Hz),
                ),
                (
                    "level",
                    Dynamic::from(Quantity::new(prediction.level_dbm, Unit::Dbm).with_doubt(doubt)),
                ),
                ("extrapolated", prediction.extrapolated.into()),
                (
                    "reasons",
                    prediction
                        .reasons
                        .into_iter()
                        .map(Dynamic::from)
                        .collect::<Array>()
                        .into(),
                ),
            ]))
        });
        Ok(predictions.collect())
    }

    #[rhai_fn(return_raw)]
    pub fn predict(
        ctx: NativeCallContext,
        model: Dynamic,
        f1: Dynamic,
        level: Dynamic,
    ) -> Outcome<Array> {
        predict_with_options(ctx, model, f1, level, Map::new())
    }
}
