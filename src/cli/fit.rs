//! `rimlab fit`.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Serialize;

use super::{summary, terminal};
use crate::{
    analysis::fit::{self, AmplitudeFit, AmplitudeOptions, CompressionFit, Sample},
    diagnostic::Diagnostic,
    formats::{
        Text,
        level_table::{self, Choice},
        symbols,
    },
    run::Table,
    units::{Doubt, Level, Ratio},
};

/// Sweeps whose lines are this close, in dB, are repeats of one characteristic.
const SAME_LINE_DB: f64 = 0.5;

#[derive(clap::Args)]
pub struct Arguments {
    /// A table of input and output levels: text, .xlsx or .ods
    file: PathBuf,
    /// The input's column, by heading or by number from 1 [default: as the headings say, or the first]
    #[arg(long, value_name = "COLUMN")]
    x: Option<String>,
    /// The output's column [default: the other one]
    #[arg(long, value_name = "COLUMN")]
    y: Option<String>,
    /// The input's unit, such as W or dBuV [default: the table's, or dBm]
    #[arg(long, value_name = "UNIT", value_parser = symbols::parse_level_unit)]
    x_unit: Option<String>,
    /// The output's unit
    #[arg(long, value_name = "UNIT", value_parser = symbols::parse_level_unit)]
    y_unit: Option<String>,
    /// A workbook's sheet, where several hold a table
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// A column that tells the sweeps apart; may be repeated; `none` for one sweep [default: looked for]
    #[arg(long, value_name = "COLUMN")]
    by: Vec<String>,
    /// Leave out the inputs under this, in dBm or dB
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = decibels)]
    from: Option<f64>,
    /// Leave out the inputs above this
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = decibels)]
    to: Option<f64>,
    /// The slope of the linearized model [default: the whole number nearest to the free slope]
    #[arg(long, value_name = "N")]
    slope: Option<u8>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

fn decibels(text: &str) -> Result<f64, crate::units::ParseError> {
    text.parse::<Ratio>()
        .map(|db| db.0)
        .or_else(|_| text.parse::<Level>().map(|dbm| dbm.0))
}

#[derive(Clone, Default, Serialize)]
struct Fitted {
    #[serde(flatten)]
    line: AmplitudeFit,
    /// Where the output follows the input, as an amplifier's does.
    compression: Option<CompressionFit>,
}

#[derive(Serialize)]
struct Sweep {
    /// The values of its settings, such as `900`.
    name: String,
    settings: IndexMap<String, String>,
    #[serde(flatten)]
    fitted: Fitted,
    #[serde(skip)]
    samples: Vec<Sample>,
}

#[derive(Serialize)]
struct Fits {
    /// Of all the points. It is empty where the sweeps differ.
    #[serde(flatten)]
    whole: Fitted,
    columns: [String; 2],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sweeps: Vec<Sweep>,
    assumed: Vec<String>,
}

fn fit_samples(samples: &[Sample], arguments: &Arguments) -> Fitted {
    let options = AmplitudeOptions {
        slope: arguments.slope.map(f64::from),
        ..AmplitudeOptions::default()
    };
    let line = fit::amplitude(samples, &options);
    // A product may follow the input too, once it saturates.
    let is_product = line.slope.is_some_and(|slope| slope.round() > 1.0);
    let compression = Some(fit::compression(samples))
        .filter(|amplifier| amplifier.gain_db.is_some() && !is_product);
    Fitted { line, compression }
}

fn are_repeats(sweeps: &[Sweep]) -> bool {
    let line = |sweep: &Sweep| {
        sweep
            .fitted
            .line
            .linearized
            .as_ref()
            .map(|line| (line.slope, line.constant_db))
    };
    let p1db = |sweep: &Sweep| {
        sweep
            .fitted
            .compression
            .as_ref()
            .and_then(|amplifier| amplifier.p1db_dbm)
    };
    sweeps.iter().all(|sweep| {
        line(sweep)
            .zip(line(&sweeps[0]))
            .is_some_and(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= SAME_LINE_DB)
            && p1db(sweep)
                .zip(p1db(&sweeps[0]))
                .is_none_or(|(a, b)| (a - b).abs() <= SAME_LINE_DB)
    })
}

pub fn fit(arguments: &Arguments) -> Result<(), Diagnostic> {
    let choice = Choice {
        columns: [arguments.x.clone(), arguments.y.clone()],
        units: [arguments.x_unit.clone(), arguments.y_unit.clone()],
        sheet: arguments.sheet.clone(),
        by: (!arguments.by.is_empty()).then(|| {
            arguments
                .by
                .iter()
                .filter(|name| *name != "none")
                .cloned()
                .collect()
        }),
    };
    let table = level_table::read(&Text::read_table(&arguments.file)?, &choice)?;
    let is_left_out = |x: f64| {
        arguments.from.is_some_and(|from| x < from) || arguments.to.is_some_and(|to| x > to)
    };
    let fit_sweep = |level_table::Sweep { settings, points }| {
        let kept = points.into_iter().filter(|&[x, _]| !is_left_out(x));
        let samples: Vec<Sample> = kept
            .map(|[x, y]| Sample {
                x,
                y,
                doubt: Doubt::default(),
            })
            .collect();
        let name = settings.values().cloned().collect::<Vec<_>>().join(", ");
        Sweep {
            name,
            settings,
            fitted: fit_samples(&samples, arguments),
            samples,
        }
    };
    let mut sweeps: Vec<Sweep> = table.sweeps.into_iter().map(fit_sweep).collect();
    table
        .assumed
        .iter()
        .for_each(|assumption| tracing::warn!("{assumption}"));
    if !arguments.json {
        let [input, output] = &table.columns;
        let mut lines = vec![format!(
            "Input: {input}. Output: {output}. Powers and voltages are shown in dBm."
        )];
        for sweep in &sweeps {
            let settings: Vec<String> = sweep
                .settings
                .iter()
                .map(|(name, value)| format!("{name} = {value}"))
                .collect();
            lines.push(String::new());
            lines.extend((!settings.is_empty()).then(|| settings.join(", ")));
            lines.extend(describe(&sweep.samples, &sweep.fitted));
        }
        terminal::out(
            &lines
                .join("\n")
                .replace(|c: char| c.is_control() && c != '\n', " "),
        );
        return Ok(());
    }
    let whole = match &sweeps[..] {
        [only] if only.settings.is_empty() => sweeps.remove(0).fitted,
        all if are_repeats(all) => fit_samples(
            &all.iter()
                .flat_map(|sweep| sweep.samples.clone())
                .collect::<Vec<_>>(),
            arguments,
        ),
        _ => Fitted::default(),
    };
    terminal::json(&Fits {
        whole,
        columns: table.columns,
        sweeps,
        assumed: table.assumed,
    })
}

fn describe(samples: &[Sample], Fitted { line, compression }: &Fitted) -> Vec<String> {
    let rows = samples.iter().zip(&line.uses).map(|(sample, used)| {
        vec![
            format!("{:.2}", sample.x),
            format!("{:.2}", sample.y),
            format!("{used:?}").to_lowercase(),
        ]
    });
    let columns = ["Input", "Output", "Point"].map(String::from).into();
    let mut lines = vec![
        summary::table(&Table {
            title: String::new(),
            columns,
            rows: rows.collect(),
        }),
        String::new(),
    ];
    lines.push(match line.slope.zip(line.slope_interval) {
        Some((slope, [low, high])) => format!(
            "Free slope: {slope:.3} (95 %: {low:.3} to {high:.3}), from {} of {} points",
            line.points_used,
            samples.len()
        ),
        None if line.is_curved => "No slope: no stretch of these points is straight".into(),
        None => format!(
            "No slope: only {} of {} points are usable, and it takes 3",
            line.points_used,
            samples.len()
        ),
    });
    lines.extend(line.other_stretches.iter().map(|other| {
        let [low, high] = other.range;
        format!("Also straight: slope {:.2} for inputs from {low:.2} to {high:.2}; --from and --to choose a stretch", other.slope)
    }));
    lines.extend(
        line.floor
            .map(|floor| format!("Floor: {floor:.2}, taken out of the points above it")),
    );
    lines.extend(line.linearized.as_ref().map(|model| {
        let range = model.range.map_or("nowhere".into(), |[low, high]| {
            format!("for inputs from {low:.2} to {high:.2}")
        });
        format!(
            "Linearized: output = {} × input {:+.2}, {:.2} dB rms, holds {range}",
            model.slope, model.constant_db, model.rms_db
        )
    }));
    if let Some(CompressionFit {
        gain_db: Some(gain),
        p1db_dbm,
        saturation_dbm: Some(top),
        saturated,
        ..
    }) = compression
    {
        let p1db = p1db_dbm.map_or("not reached".into(), |dbm| Level(dbm).to_string());
        lines.push(format!(
            "Amplifier: gain {}, P1dB {p1db}, saturation {}{}",
            Ratio(*gain),
            if *saturated { "" } else { "≥ " },
            Level(*top)
        ));
    }
    lines
}
