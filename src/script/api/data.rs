//! Traces and diagrams. They are shared, so passing one around copies nothing.

use std::sync::{Arc, OnceLock};

use rhai::{Array, Map, plugin::*};

use crate::{
    data::{self, DataError, ends, nearest_index},
    diagnostic::Diagnostic,
    measure::{Station, Swept},
    script::{
        errors::{OrFail, Outcome, refuse},
        host::host,
        values::{self, Options},
    },
    units::{Frequency, Quantity, Unit},
};

impl From<DataError> for Diagnostic {
    fn from(error: DataError) -> Self {
        Self::new(error)
    }
}

#[derive(Clone)]
pub struct SharedDiagram {
    pub data: Arc<data::Diagram>,
    /// Its number in the journal, once it is there.
    id: Arc<OnceLock<usize>>,
}

impl From<data::Diagram> for SharedDiagram {
    fn from(diagram: data::Diagram) -> Self {
        crate::script::budget::allow_for_diagram(diagram.levels().len());
        Self {
            data: Arc::new(diagram),
            id: Arc::default(),
        }
    }
}

impl From<Swept> for SharedDiagram {
    fn from((id, diagram): Swept) -> Self {
        crate::script::budget::allow_for_diagram(diagram.levels().len());
        Self {
            data: Arc::new(diagram),
            id: Arc::new(id.into()),
        }
    }
}

impl SharedDiagram {
    pub fn journalled(&self, station: &Station) -> Outcome<usize> {
        self.id.get().copied().map_or_else(
            || {
                station
                    .keep(&self.data)
                    .map(|id| *self.id.get_or_init(|| id))
                    .or_fail()
            },
            Ok,
        )
    }
}

pub fn register_iterators(engine: &mut Engine) {
    engine
        .register_iterator::<Points>()
        .register_iterator::<SharedDiagram>();
}

/// A trace's points, for `for`.
#[derive(Clone)]
pub struct Points(Arc<data::Trace>);

impl IntoIterator for Points {
    type Item = Map;
    type IntoIter = Box<dyn Iterator<Item = Map>>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new((0..self.0.levels().len()).map(move |index| point(&self.0, index)))
    }
}

impl IntoIterator for SharedDiagram {
    type Item = Arc<data::Trace>;
    type IntoIter = Box<dyn Iterator<Item = Arc<data::Trace>>>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(
            (0..self.data.f1().len())
                .filter_map(move |row| self.data.trace(row).ok().map(Arc::new)),
        )
    }
}

fn point(trace: &data::Trace, index: usize) -> Map {
    let level = Dynamic::from(trace.point_of_range(index));
    [
        (
            "frequency".into(),
            values::dynamic(trace.frequencies()[index], Unit::Hz),
        ),
        ("level".into(), level),
    ]
    .into()
}

/// A negative index counts from the end, as with Rhai's arrays.
fn position(index: i64, length: usize) -> Outcome<usize> {
    let from_start = if index < 0 {
        index.saturating_add(length as i64)
    } else {
        index
    };
    usize::try_from(from_start)
        .ok()
        .filter(|&i| i < length)
        .map_or_else(
            || {
                refuse(format!(
                    "index {index} is outside the {length} that there are"
                ))
            },
            Ok,
        )
}

/// The point of an axis at a frequency, which has to be within it.
fn locate(axis: &[f64], frequency: &Dynamic) -> Outcome<usize> {
    let (hz, [low, high]) = (
        values::quantity(frequency, Unit::Hz, "the frequency")?,
        ends(axis),
    );
    let slack = (high - low) / axis.len() as f64;
    if (low - slack..=high + slack).contains(&hz) {
        return Ok(nearest_index(axis, hz));
    }
    refuse(format!(
        "{} is outside the data, which goes from {} to {}",
        Frequency(hz),
        Frequency(low),
        Frequency(high)
    ))
}

#[export_module]
pub mod api {
    pub type Trace = Arc<data::Trace>;
    pub type Diagram = SharedDiagram;

    /// The level of a point, counting from 0. Near the floor it is an upper bound, like every level from a trace.
    /// Example: print(spectrum[500]);
    #[rhai_fn(index_get, pure, return_raw)]
    pub fn level(trace: &mut Trace, index: i64) -> Outcome<Quantity> {
        Ok(trace.point(position(index, trace.levels().len())?))
    }

    /// The number of points.
    /// Example: print(spectrum.len);
    #[rhai_fn(get = "len", name = "len", pure)]
    pub fn trace_len(trace: &mut Trace) -> i64 {
        trace.levels().len() as i64
    }

    /// For `for point in trace.points`, where each has a `frequency` and a `level`.
    /// Example: for point in spectrum.slice(2.GHz, 2001.MHz).points { print(point.level); }
    #[rhai_fn(get = "points", pure)]
    pub fn points(trace: &mut Trace) -> Points {
        Points(trace.clone())
    }

    /// An array.
    /// Example: print(spectrum.frequencies[0]);
    #[rhai_fn(get = "frequencies", pure)]
    pub fn frequencies(trace: &mut Trace) -> Array {
        values::array(trace.frequencies(), Unit::Hz)
    }

    /// An array.
    /// Example: print(spectrum.levels.max());
    #[rhai_fn(get = "levels", pure)]
    pub fn levels(trace: &mut Trace) -> Array {
        (0..trace.levels().len())
            .map(|index| Dynamic::from(trace.point_of_range(index)))
            .collect()
    }

    /// The highest point, with its `frequency` and `level`.
    /// Example: print(spectrum.peak.frequency);
    #[rhai_fn(get = "peak", pure)]
    pub fn peak(trace: &mut Trace) -> Map {
        [
            ("frequency".into(), Dynamic::from(trace.peak_frequency())),
            ("level".into(), Dynamic::from(trace.peak())),
        ]
        .into()
    }

    /// The median level.
    /// Example: print(spectrum.floor);
    #[rhai_fn(get = "floor", pure)]
    pub fn floor(trace: &mut Trace) -> Dynamic {
        let doubt = crate::units::Doubt {
            suspect: trace.overload,
            ..Default::default()
        };
        trace.floor_dbm.map_or(Dynamic::UNIT, |dbm| {
            Dynamic::from(Quantity::new(dbm, Unit::Dbm).with_doubt(doubt))
        })
    }

    /// The resolution bandwidth, or `()` if it is not known.
    /// Example: print(spectrum.rbw);
    #[rhai_fn(get = "rbw", pure)]
    pub fn rbw(trace: &mut Trace) -> Dynamic {
        values::optional(trace.rbw_hz, Unit::Hz)
    }

    /// Whether the analyzer flagged overload.
    /// Example: check("no overload", !spectrum.overload);
    #[rhai_fn(get = "overload", pure)]
    pub fn trace_overload(trace: &mut Trace) -> bool {
        trace.overload
    }

    /// The level of the point nearest to a frequency.
    /// Example: print(spectrum.level_at(2030.MHz));
    #[rhai_fn(name = "level_at", pure, return_raw)]
    pub fn trace_level_at(
        ctx: NativeCallContext,
        trace: &mut Trace,
        frequency: Dynamic,
    ) -> Outcome<Quantity> {
        locate(trace.frequencies(), &frequency)?;
        let (level, remark) =
            trace.level_at(values::quantity(&frequency, Unit::Hz, "the frequency")?);
        host(&ctx)?.note_reading(remark.map(String::from));
        Ok(level)
    }

    /// The power through a rectangular filter, from a trace taken with the `"rms"` detector. It is an
    /// upper bound unless the channel stands out from the rest of the trace. With the `"peak"` detector or log averaging it is a bound too.
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// let sa = analyzer("analyzer");
    /// sa.configure(#{ span: 15.MHz, rbw: 100.kHz, vbw: 300.kHz, detector: "rms" });
    /// print(sa.trace().channel_power(2.GHz, 4.5.MHz));
    /// ```
    #[rhai_fn(pure, return_raw)]
    pub fn channel_power(
        trace: &mut Trace,
        center: Dynamic,
        bandwidth: Dynamic,
    ) -> Outcome<Quantity> {
        let (center, half) = (
            values::quantity(&center, Unit::Hz, "the center")?,
            values::quantity(&bandwidth, Unit::Hz, "the bandwidth")? / 2.0,
        );
        if !trace.power_doubt.is_none() {
            tracing::warn!(
                "a channel's power is only a bound with this detector and averaging: use the `rms` detector"
            );
        }
        trace.channel_power(center - half, center + half).or_fail()
    }

    /// The part between two frequencies. If they are not both within the trace, its highest level is
    /// only a lower bound.
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// let trace = analyzer("analyzer").trace();
    /// let spur = trace.slice(2010.MHz, 2100.MHz).peak;
    /// print(`${spur.level} at ${spur.frequency}`);
    /// ```
    #[rhai_fn(name = "slice", pure, return_raw)]
    pub fn trace_slice(
        ctx: NativeCallContext,
        trace: &mut Trace,
        start: Dynamic,
        stop: Dynamic,
    ) -> Outcome<Trace> {
        let (start, stop) = (
            values::quantity(&start, Unit::Hz, "the start")?,
            values::quantity(&stop, Unit::Hz, "the stop")?,
        );
        let part = trace.slice(start, stop).or_fail()?;
        host(&ctx)?.note_reading(part.remark());
        Ok(Arc::new(part))
    }

    #[rhai_fn(name = "to_string", name = "to_debug", pure)]
    pub fn trace_text(trace: &mut Trace) -> String {
        let [start, stop] = ends(trace.frequencies()).map(Frequency);
        format!(
            "a trace of {} points from {start} to {stop}",
            trace.levels().len()
        )
    }

    /// A row as a trace, counting from the lowest f1. `for trace in diagram` goes through them all.
    /// Example: plot(swept[0]);
    #[rhai_fn(index_get, pure, return_raw)]
    pub fn row(diagram: &mut Diagram, index: i64) -> Outcome<Trace> {
        diagram
            .data
            .trace(position(index, diagram.data.f1().len())?)
            .map(Arc::new)
            .or_fail()
    }

    /// The row nearest to a frequency of the interferer.
    /// Example: plot(swept.row_at(2050.MHz));
    #[rhai_fn(pure, return_raw)]
    pub fn row_at(diagram: &mut Diagram, f1: Dynamic) -> Outcome<Trace> {
        diagram
            .data
            .trace(locate(diagram.data.f1(), &f1)?)
            .map(Arc::new)
            .or_fail()
    }

    /// The level of the nearest cell.
    /// Example: print(swept.level_at(2050.MHz, 1950.MHz));
    #[rhai_fn(name = "level_at", pure, return_raw)]
    pub fn diagram_level_at(
        ctx: NativeCallContext,
        diagram: &mut Diagram,
        f1: Dynamic,
        column: Dynamic,
    ) -> Outcome<Quantity> {
        trace_level_at(ctx, &mut row_at(diagram, f1)?, column)
    }

    /// The number of rows.
    /// Example: print(swept.len);
    #[rhai_fn(get = "len", name = "len", pure)]
    pub fn diagram_len(diagram: &mut Diagram) -> i64 {
        diagram.data.f1().len() as i64
    }

    /// The interferer's frequency in each row.
    /// Example: print(swept.f1[0]);
    #[rhai_fn(get = "f1", pure)]
    pub fn f1(diagram: &mut Diagram) -> Array {
        values::array(diagram.data.f1(), Unit::Hz)
    }

    /// The frequency of each column: f_r, or f2 in a two-tone diagram.
    /// Example: print(swept.columns[-1]);
    #[rhai_fn(get = "columns", pure)]
    pub fn columns(diagram: &mut Diagram) -> Array {
        values::array(diagram.data.columns(), Unit::Hz)
    }

    /// Whether the analyzer flagged overload in any row.
    /// Example: check("no overload", !swept.overload);
    #[rhai_fn(get = "overload", pure)]
    pub fn diagram_overload(diagram: &mut Diagram) -> bool {
        diagram.data.conditions.overload
    }

    /// A map of how many traces (two-tone: readings) were `measured` of those `planned`, the `widest_gap` in f1,
    /// and the `sensitivity_loss` against a full sweep.
    /// Example: print(swept.coverage.widest_gap);
    #[rhai_fn(get = "coverage", pure)]
    pub fn coverage(diagram: &mut Diagram) -> Map {
        let coverage = diagram.data.coverage();
        Map::from([
            ("measured".into(), (coverage.measured as i64).into()),
            ("planned".into(), (coverage.planned as i64).into()),
            (
                "widest_gap".into(),
                values::dynamic(coverage.widest_gap_hz, Unit::Hz),
            ),
            (
                "sensitivity_loss".into(),
                values::dynamic(coverage.sensitivity_loss_db(), Unit::Db),
            ),
        ])
    }

    /// The part within any of `f1_start`, `f1_stop`, and for the columns `start` and `stop`.
    /// Example: plot(swept.slice(#{ f1_start: 2.GHz }));
    #[rhai_fn(name = "slice", pure, return_raw)]
    pub fn diagram_slice(
        ctx: NativeCallContext,
        diagram: &mut Diagram,
        bounds: Map,
    ) -> Outcome<Diagram> {
        let bounds = Options::new(bounds, "slice", &["f1_start", "f1_stop", "start", "stop"])?;
        for (keys, axis) in [
            (["f1_start", "f1_stop"], diagram.data.f1()),
            (["start", "stop"], diagram.data.columns()),
        ] {
            let [first, last] = ends(axis);
            let step = (last - first) / axis.len() as f64;
            for key in keys {
                if bounds
                    .quantity(key, Unit::Hz)?
                    .is_some_and(|hz| hz < first - step || hz > last + step)
                {
                    host(&ctx)?.note_cut(&ctx);
                    tracing::warn!(
                        "a slice's `{key}` is beyond the diagram, which goes from {} to {}",
                        Frequency(first),
                        Frequency(last)
                    );
                }
            }
        }
        let range = |start, stop| {
            Outcome::Ok([
                bounds.quantity(start, Unit::Hz)?.unwrap_or(0.0),
                bounds.quantity(stop, Unit::Hz)?.unwrap_or(f64::MAX),
            ])
        };
        diagram
            .data
            .slice(range("f1_start", "f1_stop")?, range("start", "stop")?)
            .map(Diagram::from)
            .or_fail()
    }

    #[rhai_fn(name = "to_string", name = "to_debug", pure)]
    pub fn diagram_text(diagram: &mut Diagram) -> String {
        format!(
            "a diagram of {} × {} points",
            diagram.data.f1().len(),
            diagram.data.columns().len()
        )
    }
}
