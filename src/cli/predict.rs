//! `rimlab predict`.

use std::path::PathBuf;

use super::{summary, terminal};
use crate::{
    analysis::model::Model,
    diagnostic::Diagnostic,
    formats::saved_model,
    run::Table,
    units::{Frequency, Level},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A model.json saved by `amplitude` or `survey`, or that run's folder
    model: PathBuf,
    /// The neighbour's frequency
    #[arg(long, value_name = "F", value_parser = super::hints::radio_frequency)]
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

pub fn predict(arguments: &Arguments) -> Result<(), Diagnostic> {
    let path = Model::file_in(&arguments.model);
    let survey = saved_model::read(&path)?;
    let model = &survey.model;
    let predictions = survey.predict(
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
        let remark = if p.extrapolated && p.may_pass {
            format!(
                "extrapolated downwards, where the slope holds: {}",
                p.reasons.join("; ")
            )
        } else if p.extrapolated {
            format!("EXTRAPOLATED: {}", p.reasons.join("; "))
        } else {
            p.reasons.join("; ")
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
