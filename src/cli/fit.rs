//! `rimlab fit` and `rimlab predict`.

use std::path::PathBuf;

use serde::Serialize;

use super::{summary, terminal};
use crate::{
    analysis::{
        fit::{self, AmplitudeFit, AmplitudeOptions, CompressionFit, Sample},
        model::Model,
    },
    diagnostic::Diagnostic,
    formats::{self, Text, table_csv},
    run::Table,
    units::{Doubt, Frequency, Level, Ratio},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A table of input and output levels, in dBm or dB
    file: PathBuf,
    /// The input's column, by name or by number from 1
    #[arg(long, value_name = "COLUMN", default_value = "1")]
    x: String,
    /// The output's column [default: the second of two]
    #[arg(long, value_name = "COLUMN")]
    y: Option<String>,
    /// The slope of the linearized model [default: the whole number nearest to the free slope]
    #[arg(long, value_name = "N")]
    slope: Option<u8>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Fitted {
    #[serde(flatten)]
    line: AmplitudeFit,
    /// Where the output follows the input, as an amplifier's does.
    compression: Option<CompressionFit>,
}

pub fn fit(arguments: &Arguments) -> Result<(), Diagnostic> {
    let text = Text::read(&arguments.file)?;
    let table = table_csv::read(&text)?;
    let column = |name: &str| {
        let by_name = table
            .names
            .iter()
            .position(|known| known.eq_ignore_ascii_case(name));
        let index = by_name
            .or_else(|| name.parse::<usize>().ok()?.checked_sub(1))
            .and_then(|index| table.values.get(index));
        index.ok_or_else(|| {
            Diagnostic::new(format!("{} has no column `{name}`", text.name)).suggest(
                name,
                "columns",
                &table.names,
            )
        })
    };
    if arguments.y.is_none() && table.names.len() > 2 {
        let help = format!("choose with --x and --y among: {}", table.names.join(", "));
        return Err(Diagnostic::new(format!(
            "{} has {} columns, not two",
            text.name,
            table.names.len()
        ))
        .help(help));
    }
    let (x, y) = (
        column(&arguments.x)?,
        column(arguments.y.as_deref().unwrap_or("2"))?,
    );
    let samples: Vec<Sample> = x
        .iter()
        .zip(y)
        .map(|(&x, &y)| Sample {
            x,
            y,
            doubt: Doubt::default(),
        })
        .collect();
    let line = fit::amplitude(
        &samples,
        &AmplitudeOptions {
            slope: arguments.slope.map(f64::from),
            ..AmplitudeOptions::default()
        },
    );
    let fitted = Fitted {
        line,
        compression: Some(fit::compression(&samples))
            .filter(|amplifier| amplifier.gain_db.is_some()),
    };
    if arguments.json {
        return terminal::json(&fitted);
    }
    terminal::out(&describe(&samples, &fitted).join("\n"));
    Ok(())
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
        None => format!(
            "No slope: only {} of {} points are usable, and it takes 3",
            line.points_used,
            samples.len()
        ),
    });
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

#[derive(clap::Args)]
pub struct PredictArguments {
    /// A model.json saved by `amplitude` or `survey`, or that run's folder
    model: PathBuf,
    /// The neighbour's frequency
    #[arg(long, value_name = "F")]
    f1: Frequency,
    /// The neighbour's level at the transmitter's port
    #[arg(long, allow_hyphen_values = true)]
    level: Level,
    /// The transmitter's power [default: the highest that was measured]
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    power: Option<Level>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

pub fn predict(arguments: &PredictArguments) -> Result<(), Diagnostic> {
    let path = if arguments.model.is_dir() {
        arguments.model.join("data/model.json")
    } else {
        arguments.model.clone()
    };
    let model: Model = formats::read_json(&path)?;
    let predictions = model.predict(
        arguments.f1.0,
        arguments.level.0,
        arguments.power.map(|power| power.0),
    );
    let predictions =
        predictions.map_err(|error| Diagnostic::new(format!("{}: {error}", path.display())))?;
    if arguments.json {
        return terminal::json(
            &serde_json::json!({ "simulated": model.simulated, "predictions": predictions }),
        );
    }
    let rows = predictions.iter().map(|p| {
        let remark = if p.extrapolated {
            format!("EXTRAPOLATED: {}", p.reasons.join("; "))
        } else {
            String::new()
        };
        vec![
            p.formula.clone(),
            Frequency(p.frequency_hz).to_string(),
            format!("{:.1}", p.level_dbm),
            remark,
        ]
    });
    let title = if model.simulated {
        "From a SIMULATED run".into()
    } else {
        String::new()
    };
    terminal::out(&summary::table(&Table {
        title,
        columns: ["Product", "Frequency", "Level, dBm", ""]
            .map(String::from)
            .into(),
        rows: rows.collect(),
    }));
    terminal::out(
        "\nThese are the products that could be fitted. Others may be stronger at this frequency or level.",
    );
    Ok(())
}
