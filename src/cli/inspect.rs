//! `rimlab inspect`.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::{hints, terminal};
use crate::{
    data::{Diagram, ends},
    diagnostic::Diagnostic,
    formats::{self, Content, export::Export, touchstone::Network},
    plot::{self, Chart, Label, Map, Picture, Series},
    units::{Frequency, Unit, trimmed},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// An analyzer's export, a Touchstone file, a diagram, or a folder of traces
    file: PathBuf,
    /// Draw it, as .png or .svg
    #[arg(long, value_name = "PICTURE")]
    plot: Option<PathBuf>,
    /// Of a Touchstone file [default: 1,2, which is S21]
    #[arg(long, value_name = "FROM,TO", value_parser = ports)]
    ports: Option<[usize; 2]>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    hints: hints::Corrections,
}

fn ports(text: &str) -> Result<[usize; 2], &'static str> {
    let ports = text
        .split_once(',')
        .and_then(|(from, to)| Some([from.trim().parse().ok()?, to.trim().parse().ok()?]));
    ports.ok_or("write two port numbers with a comma between them")
}

/// What a file was taken for: as JSON, and as lines of a name and a value.
struct Account {
    json: Json,
    facts: Vec<(&'static str, String)>,
    assumed: Vec<String>,
}

fn axis(values: &[f64]) -> String {
    let [first, last] = ends(values).map(Frequency);
    format!("{}, from {first} to {last}", values.len())
}

fn of_trace(export: &Export, form: &str) -> Account {
    let ([first_hz, last_hz], peak) = (ends(&export.frequencies), export.peak());
    let traces: Vec<Json> = export
        .traces
        .iter()
        .map(|(name, used)| json!({ "name": name, "used": used }))
        .collect();
    let mut json = json!({
        "kind": "trace", "format": form, "model": export.model,
        "points": export.levels.len(), "first_hz": first_hz, "last_hz": last_hz,
        "peak_hz": peak.map(|(hz, _)| hz), "peak_level": peak.map(|(_, level)| level), "unit": export.unit,
        "rbw_hz": export.rbw_hz, "trace": export.trace, "traces": traces, "settings": export.settings,
    });
    if export.is_series {
        json["sweeps"] = traces.len().into();
    }
    let listed = (1..)
        .zip(&export.traces)
        .filter(|(_, (_, is_used))| *is_used)
        .map(|(number, (name, _)): (usize, _)| {
            if name.is_empty() {
                number.to_string()
            } else {
                format!("{number} ({name})")
            }
        });
    let unit = export.unit.as_deref().unwrap_or("(no unit)");
    let level = |level: f64| {
        if level.abs() < 0.01 && level != 0.0 {
            format!("{level:.3e}")
        } else {
            trimmed(level, 2)
        }
    };
    let facts = [
        (
            "Taken for",
            Some(format!(
                "a trace: {form}{}",
                export
                    .model
                    .as_ref()
                    .map(|model| format!(", {model}"))
                    .unwrap_or_default()
            )),
        ),
        (
            "Trace",
            (traces.len() > 1 && !export.is_series).then(|| {
                format!(
                    "{} of {}; in use: {}",
                    export.trace,
                    traces.len(),
                    listed.collect::<Vec<_>>().join(", ")
                )
            }),
        ),
        (
            "Sweep",
            export
                .traces
                .get(export.trace - 1)
                .filter(|_| export.is_series)
                .map(|(time, _)| {
                    format!(
                        "{} of {}, at {time}; --trace chooses another",
                        export.trace,
                        traces.len()
                    )
                }),
        ),
        ("Points", Some(axis(&export.frequencies))),
        (
            "Peak",
            peak.map(|(hz, peak)| format!("{} {unit} at {}", level(peak), Frequency(hz))),
        ),
        ("RBW", export.rbw_hz.map(|hz| Frequency(hz).to_string())),
        (
            "Settings",
            (!export.settings.is_empty())
                .then(|| format!("{}, which --json lists", export.settings.len())),
        ),
    ];
    Account {
        json,
        facts: facts
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .collect(),
        assumed: export.assumed.clone(),
    }
}

fn parameter([from, to]: [usize; 2]) -> String {
    if from.max(to) < 10 {
        format!("S{to}{from}")
    } else {
        format!("S{to},{from}")
    }
}

fn of_network(network: &Network, path: [usize; 2], db: &[f64]) -> Account {
    let ([first_hz, last_hz], [first_db, last_db]) = (ends(&network.frequencies), ends(db));
    let json = json!({
        "kind": "touchstone", "format": format!("Touchstone {}", network.version),
        "ports": network.ports, "points": db.len(), "first_hz": first_hz, "last_hz": last_hz,
        "parameter": parameter(path), "first_db": first_db, "last_db": last_db,
        "reference_ohms": network.reference_ohms, "noise_points": network.noise_points,
    });
    let ohms: Vec<String> = network.reference_ohms.iter().map(f64::to_string).collect();
    let mut facts = vec![
        ("Taken for", format!("Touchstone {}", network.version)),
        (
            "Ports",
            format!("{}, referred to {} Ω", network.ports, ohms.join(", ")),
        ),
        ("Points", axis(&network.frequencies)),
        (
            "Magnitude",
            format!(
                "{} goes from {} dB to {} dB",
                parameter(path),
                trimmed(first_db, 3),
                trimmed(last_db, 3)
            ),
        ),
    ];
    facts.extend((network.noise_points > 0).then(|| {
        (
            "Noise data",
            format!("{} points, not used", network.noise_points),
        )
    }));
    Account {
        json,
        facts,
        assumed: network.assumed.clone(),
    }
}

fn of_diagram(diagram: &Diagram, form: &str, assumed: &[String]) -> Account {
    let (conditions, is_listed) = (diagram.conditions, diagram.conditions.only_peaks);
    let known = if is_listed {
        diagram.peaks().len()
    } else {
        diagram
            .levels()
            .iter()
            .filter(|dbm| dbm.is_finite())
            .count()
    };
    let highest = diagram.levels().iter().copied().fold(f32::NAN, f32::max);
    let peak_level = (f64::from(highest) * 1e3).round() / 1e3;
    let json = json!({
        "kind": if is_listed { "peaks" } else { "diagram" }, "format": form, "two_tone": conditions.two_tone,
        "rows": diagram.f1().len(), "columns": (!is_listed).then_some(diagram.columns().len()), "points": known,
        "f1_hz": ends(diagram.f1()), "columns_hz": ends(diagram.columns()),
        "peak_level": peak_level, "unit": "dBm", "rbw_hz": conditions.rbw_hz, "tuned_hz": conditions.tuned_hz,
    });
    let kind = match (is_listed, conditions.two_tone) {
        (true, _) => "the peaks of a diagram",
        (_, true) => "a two-tone diagram",
        _ => "a diagram",
    };
    let [low, high] = ends(diagram.columns()).map(Frequency);
    let mut facts = vec![
        ("Taken for", format!("{kind}: {form}")),
        ("Rows", axis(diagram.f1())),
        if is_listed {
            ("Peaks", format!("{known}, from {low} to {high}"))
        } else {
            ("Columns", axis(diagram.columns()))
        },
        ("Highest", format!("{} dBm", trimmed(peak_level, 2))),
    ];
    let missing = if is_listed {
        0
    } else {
        diagram.levels().len() - known
    };
    facts.extend((missing > 0).then(|| ("Missing", format!("{missing} levels"))));
    facts.extend(
        conditions
            .rbw_hz
            .map(|hz| ("RBW", Frequency(hz).to_string())),
    );
    Account {
        json,
        facts,
        assumed: assumed.to_vec(),
    }
}

fn curve(
    title: &str,
    frequencies: &[f64],
    y: Vec<f64>,
    name: String,
) -> Result<Picture, plot::PlotError> {
    plot::render(&Chart {
        title: title.to_owned(),
        x: Label {
            name: "Frequency".into(),
            unit: Some(Unit::Hz),
        },
        y: Label { name, unit: None },
        series: vec![Series {
            x: frequencies.to_vec(),
            y,
            ..Series::default()
        }],
    })
}

fn save(path: &Path, picture: Result<Picture, plot::PlotError>) -> Result<(), Diagnostic> {
    let picture = picture.map_err(Diagnostic::new)?;
    match path
        .extension()
        .map(|end| end.to_string_lossy().to_lowercase())
        .as_deref()
    {
        Some("png") => Ok(formats::write_bytes(path, picture.png)?),
        Some("svg") => Ok(formats::write_bytes(path, picture.svg)?),
        _ => Err(Diagnostic::new(format!(
            "cannot draw into {}: a picture's name ends in .png or .svg",
            path.display()
        ))),
    }
}

pub fn inspect(arguments: &Arguments) -> Result<(), Diagnostic> {
    let title = &arguments
        .file
        .file_name()
        .unwrap_or(arguments.file.as_os_str())
        .to_string_lossy();
    let draw = |picture: &dyn Fn() -> Result<Picture, plot::PlotError>| {
        arguments
            .plot
            .iter()
            .try_for_each(|path| save(path, picture()))
    };
    let trace = |export: &Export, form: &str| {
        let name = export.unit.as_ref().map_or("Level".into(), |unit| {
            format!("Level, {}", unit.replace("dBu", "dBµ"))
        });
        draw(&|| {
            curve(
                title,
                &export.frequencies,
                export.levels.clone(),
                name.clone(),
            )
        })
        .map(|()| of_trace(export, form))
    };
    let mut account = match Content::read(&arguments.file, &arguments.hints.hints())? {
        Content::Network(network) => {
            let path = arguments.ports.unwrap_or(network.usual_path());
            let db = network.db(path)?;
            draw(&|| {
                curve(
                    title,
                    &network.frequencies,
                    db.clone(),
                    format!("{}, dB", parameter(path)),
                )
            })?;
            of_network(&network, path, &db)
        }
        other if arguments.ports.is_some() => {
            return Err(Diagnostic::new(format!(
                "--ports is for a Touchstone file, and {title} is {}",
                other.noun()
            )));
        }
        Content::Export(export) => trace(&export, export.maker.unwrap_or("plain table"))?,
        Content::Trace(saved) => trace(&Export::from(&saved), "NumPy archive")?,
        Content::Diagram(diagram, form, assumed) => {
            draw(&|| plot::render(&Map::new(title, &diagram, None, None)))?;
            of_diagram(&diagram, form, &assumed)
        }
    };
    if arguments.json {
        account.json["assumed"] = account.assumed.into();
        return terminal::json(&account.json);
    }
    let assumed = account
        .assumed
        .iter()
        .map(|assumption| ("Assumed", assumption.clone()));
    let lines = account
        .facts
        .into_iter()
        .chain(assumed)
        .map(|(name, value)| format!("{name:<11}{}", value.replace(char::is_control, " ")));
    terminal::out(&lines.collect::<Vec<_>>().join("\n"));
    if account
        .assumed
        .iter()
        .any(|assumption| assumption.contains("have no unit"))
    {
        terminal::out("\n--frequency-unit and --level-unit override these.");
    }
    Ok(())
}
