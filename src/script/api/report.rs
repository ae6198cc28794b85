//! What a script puts into the report, and saves as files.

use std::sync::Arc;

use rhai::{Array, Map, plugin::*};

use super::data::SharedDiagram;
use crate::{
    data::{Recognition, Trace},
    plot::{Chart, Label, Mark, Series},
    run::{Event, Figure, Item, Saved, Table},
    script::{
        errors::{Outcome, refuse},
        host::{host, station},
        values::{self, Options},
    },
    units::Unit,
};

fn figure(
    context: &NativeCallContext,
    diagram: &SharedDiagram,
    options: Map,
    title: &str,
) -> Outcome<Figure> {
    let options = Options::new(options, "plot", &["title", "threshold", "lines"])?;
    let recognition = options.read("lines", |value, what| {
        match values::cast::<Arc<Recognition>>(value) {
            Some(found) => Ok(Recognition::clone(&found)),
            None => refuse(format!("{what} must be the result of `recognize`")),
        }
    })?;
    Ok(Figure {
        title: options.text("title", title)?,
        diagram: diagram.journalled(&*station(context)?)?,
        threshold_dbm: options
            .quantity("threshold", Unit::Dbm)?
            .or(recognition.as_ref().and_then(|found| found.threshold_dbm)),
        recognition,
    })
}

/// The units of a chart's axes, as far as its series have shown them.
type Units = [Option<Option<Unit>>; 2];

fn series(item: &Dynamic, index: usize, units: &mut Units) -> Outcome<Series> {
    let Some(map) = values::cast::<Map>(item) else {
        return refuse("each series is a map, as in #{ x: …, y: …, name: … }");
    };
    let given = Options::new(
        map,
        "plot",
        &["x", "y", "name", "style", "color", "marks", "limit"],
    )?;
    let [x, y] = ["x", "y"].map(|key| {
        given
            .read(key, values::list)?
            .map_or_else(|| refuse(format!("a series needs `{key}`")), Ok)
    });
    let (x, y) = (x?, y?);
    if x.len() != y.len() {
        return refuse(format!(
            "a series has {} values of x but {} of y",
            x.len(),
            y.len()
        ));
    }
    let doubts = || {
        y.iter()
            .map(|value| {
                values::as_quantity(value).map_or(Mark::Plain, |quantity| quantity.doubt.into())
            })
            .collect()
    };
    let marks = given.read("marks", |marks, what| {
        values::list(marks, what)?
            .iter()
            .map(|mark| values::word(mark, what))
            .collect()
    })?;
    Ok(Series {
        name: given.text("name", "")?,
        x: values::column(&x, &mut units[0], "the values of x")?,
        y: values::column(&y, &mut units[1], "the values of y")?,
        marks: marks.unwrap_or_else(doubts),
        limit: given.read("limit", values::word)?,
        style: given.read("style", values::word)?.unwrap_or_default(),
        color: given
            .read("color", values::count)?
            .map_or(index, |color| color as usize),
    })
}

fn chart(options: Map, title: &str, series: Vec<Series>, units: Units) -> Outcome<Item> {
    let options = Options::new(options, "plot", &["title", "x_label", "y_label"])?;
    let label = |key: &str, unit: Option<Unit>| {
        let noun = unit.map_or("", Unit::noun);
        let usual: String = noun
            .chars()
            .take(1)
            .flat_map(char::to_uppercase)
            .chain(noun.chars().skip(1))
            .collect();
        options.text(key, &usual).map(|name| Label { name, unit })
    };
    let (x, y) = (
        label("x_label", units[0].flatten())?,
        label("y_label", units[1].flatten())?,
    );
    Ok(Item::Chart(Chart {
        title: options.text("title", title)?,
        x,
        y,
        series,
    }))
}

fn tabulate(
    title: &str,
    columns: &Array,
    rows: &Array,
    cell: impl Fn(&Dynamic) -> String,
) -> Outcome<Table> {
    let row = |row: &Dynamic| match values::list(row, "each row")? {
        cells if cells.len() == columns.len() => Ok(cells.iter().map(&cell).collect()),
        cells => refuse(format!(
            "a row has {} cells, but there are {} columns",
            cells.len(),
            columns.len()
        )),
    };
    Ok(Table {
        title: title.to_owned(),
        columns: columns.iter().map(shown).collect(),
        rows: rows.iter().map(row).collect::<Outcome<_>>()?,
    })
}

fn shown(value: &Dynamic) -> String {
    values::text(value).unwrap_or_else(|| value.to_string())
}

#[export_module]
pub mod api {
    /// Draws a diagram as a colour map. The options may be left out: `title`, the display
    /// `threshold`, and `lines`, a recognition whose lines are numbered and tabled.
    ///
    /// A diagram that is measured but never plotted is drawn at the end of the report.
    /// Example: plot(swept, #{ title: "Near the carrier", lines: found });
    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_diagram_with_options(
        ctx: NativeCallContext,
        diagram: SharedDiagram,
        options: Map,
    ) -> Outcome<()> {
        host(&ctx)?.show(Item::Map(figure(
            &ctx,
            &diagram,
            options,
            "Double-frequency diagram",
        )?))
    }

    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_diagram(ctx: NativeCallContext, diagram: SharedDiagram) -> Outcome<()> {
        plot_diagram_with_options(ctx, diagram, Map::new())
    }

    /// Draws a diagram as a relief. The options, `title` and `threshold`, may be left out.
    /// Example: plot_3d(swept, #{ threshold: -60.dBm });
    #[rhai_fn(name = "plot_3d", return_raw)]
    pub fn plot_3d_with_options(
        ctx: NativeCallContext,
        diagram: SharedDiagram,
        options: Map,
    ) -> Outcome<()> {
        host(&ctx)?.show(Item::Surface(Figure {
            recognition: None,
            ..figure(&ctx, &diagram, options, "Three-dimensional view")?
        }))
    }

    #[rhai_fn(return_raw)]
    pub fn plot_3d(ctx: NativeCallContext, diagram: SharedDiagram) -> Outcome<()> {
        plot_3d_with_options(ctx, diagram, Map::new())
    }

    /// Draws a trace. The options, `title`, `x_label` and `y_label`, may be left out.
    /// Example: plot(spectrum, #{ title: "Carrier" });
    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_trace_with_options(
        ctx: NativeCallContext,
        trace: Arc<Trace>,
        options: Map,
    ) -> Outcome<()> {
        let frequencies = trace.frequencies();
        // In zero span the points follow each other in time.
        let swept = frequencies.first() != frequencies.last();
        let x = if swept {
            frequencies.to_vec()
        } else {
            (0..frequencies.len()).map(|index| index as f64).collect()
        };
        let series = Series {
            x,
            y: trace.levels().iter().map(|&level| level.into()).collect(),
            ..Series::default()
        };
        host(&ctx)?.show(chart(
            options,
            "Spectrum",
            vec![series],
            [Some(swept.then_some(Unit::Hz)), Some(Some(Unit::Dbm))],
        )?)
    }

    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_trace(ctx: NativeCallContext, trace: Arc<Trace>) -> Outcome<()> {
        plot_trace_with_options(ctx, trace, Map::new())
    }

    /// Draws curves. Each series is a map of the arrays `x` and `y`, and if wanted a `name`, a
    /// `style` (`"line"`, `"dashed"` or `"points"`), a `color` number and `marks`. Readings at the
    /// floor or in overload are marked by themselves. A series with `limit: "min"` or `"max"` is a limit, and
    /// the points beyond it are marked: those of its own colour, or all if it has that colour alone. The options are as for a trace.
    ///
    /// ```rhai
    /// let x = [1.GHz, 2.GHz];
    /// plot([#{ x: x, y: [-3.dB, -5.dB], name: "measured", style: "points" },
    ///       #{ x: x, y: [-6.dB, -6.dB], name: "limit", limit: "min" }], #{ title: "Response" });
    /// ```
    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_series(ctx: NativeCallContext, series: Array, options: Map) -> Outcome<()> {
        let mut units = Units::default();
        let all = series
            .iter()
            .enumerate()
            .map(|(index, item)| super::series(item, index, &mut units))
            .collect::<Outcome<_>>()?;
        host(&ctx)?.show(chart(options, "Plot", all, units)?)
    }

    /// Draws one curve from two arrays. The options, as for a trace, may be left out.
    /// Example: plot([1.GHz, 2.GHz], [-1.dB, -2.dB], #{ y_label: "Loss" });
    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_curve_with_options(
        ctx: NativeCallContext,
        x: Array,
        y: Array,
        options: Map,
    ) -> Outcome<()> {
        plot_series(
            ctx,
            vec![Map::from([("x".into(), x.into()), ("y".into(), y.into())]).into()],
            options,
        )
    }

    #[rhai_fn(name = "plot", return_raw)]
    pub fn plot_curve(ctx: NativeCallContext, x: Array, y: Array) -> Outcome<()> {
        plot_curve_with_options(ctx, x, y, Map::new())
    }

    /// Puts a table into the report and on the terminal. Each row is an array.
    ///
    /// ```rhai
    /// table("Harmonics", ["Order", "Level"], [[2, -41.5.dBm], [3, -38.dBm]]);
    /// ```
    #[rhai_fn(return_raw)]
    pub fn table(ctx: NativeCallContext, title: &str, columns: Array, rows: Array) -> Outcome<()> {
        host(&ctx)?.show(Item::Table(tabulate(title, &columns, &rows, shown)?))
    }

    /// Tables the lines of a recognition, without a diagram.
    /// Example: table("Lines", found);
    #[rhai_fn(name = "table", return_raw)]
    pub fn table_of_lines(
        ctx: NativeCallContext,
        title: &str,
        found: Arc<Recognition>,
    ) -> Outcome<()> {
        host(&ctx)?.show(Item::Lines {
            title: title.to_owned(),
            recognition: Recognition::clone(&found),
        })
    }

    /// Starts a section of the report.
    /// Example: section("Second harmonic");
    #[rhai_fn(return_raw)]
    pub fn section(ctx: NativeCallContext, title: &str) -> Outcome<()> {
        host(&ctx)?.show(Item::Section(title.to_owned()))
    }

    /// Puts a paragraph into the report and on the terminal.
    /// Example: note("Measured at 23 °C.");
    #[rhai_fn(return_raw)]
    pub fn note(ctx: NativeCallContext, text: &str) -> Outcome<()> {
        host(&ctx)?.show(Item::Note(text.to_owned()))
    }

    /// Puts a sentence among the findings, with which the report opens and the terminal ends.
    /// Example: finding("The third-order product is strongest below the carrier.");
    #[rhai_fn(return_raw)]
    pub fn finding(ctx: NativeCallContext, text: &str) -> Outcome<()> {
        host(&ctx)?.show(Item::Finding(text.to_owned()))
    }

    /// Makes the next plot the one that the report opens with. Otherwise that is the first diagram with its lines,
    /// or the first plot with a limit, or the first plot.
    /// Example: main_figure(); plot(spectrum);
    #[rhai_fn(return_raw)]
    pub fn main_figure(ctx: NativeCallContext) -> Outcome<()> {
        host(&ctx)?.show(Item::MainFigure)
    }

    /// For a procedure whose checks do not judge the transmitter. The verdict stays as it is. The reports and the
    /// station page say what it is about, and do not show its pass in green.
    /// Example: verdict_is_about("the bench");
    #[rhai_fn(return_raw)]
    pub fn verdict_is_about(ctx: NativeCallContext, subject: &str) -> Outcome<()> {
        host(&ctx)?.show(Item::VerdictSubject(subject.to_owned()))
    }

    /// Saves into the run folder's `data`: a trace or a diagram as CSV and `.npz`, anything else as JSON.
    /// Example: save("carrier", spectrum);
    #[rhai_fn(return_raw)]
    pub fn save(ctx: NativeCallContext, name: &str, value: Dynamic) -> Outcome<()> {
        let data = match (
            values::cast::<SharedDiagram>(&value),
            values::cast::<Arc<Trace>>(&value),
        ) {
            (Some(diagram), _) => Saved::Diagram(diagram.journalled(&*station(&ctx)?)?),
            (_, Some(trace)) => Saved::Trace(Trace::clone(&trace)),
            _ => Saved::Json(values::json(&value)?),
        };
        host(&ctx)?.log(Event::Save {
            name: name.to_owned(),
            data,
        })
    }

    /// Saves a table as CSV. Quantities become plain numbers in Hz, dBm, dB or s.
    /// Example: save("loss", ["frequency_hz", "loss_db"], [[1.GHz, 1.2.dB]]);
    #[rhai_fn(name = "save", return_raw)]
    pub fn save_table(
        ctx: NativeCallContext,
        name: &str,
        columns: Array,
        rows: Array,
    ) -> Outcome<()> {
        let cell = |value: &Dynamic| match values::measure(value, "") {
            Ok((number, _)) => number.to_string(),
            Err(_) if value.is_unit() => String::new(),
            Err(_) => shown(value),
        };
        host(&ctx)?.log(Event::Save {
            name: name.to_owned(),
            data: Saved::Table(tabulate(name, &columns, &rows, cell)?),
        })
    }
}
