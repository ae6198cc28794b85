//! `rimlab recognize`.

use std::path::PathBuf;

use super::{summary, terminal};
use crate::{
    analysis::{self, Options},
    diagnostic::Diagnostic,
    formats,
    units::{Frequency, Level},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A diagram saved as CSV or .npz
    file: PathBuf,
    /// The nominal carrier: a hint, which the lines refine
    #[arg(long, value_name = "F")]
    carrier: Option<Frequency>,
    /// A spur that is out of view; may be repeated
    #[arg(long, value_name = "F")]
    spur: Vec<Frequency>,
    /// The analyzer's frequency f_r in a two-tone diagram
    #[arg(long, value_name = "F")]
    tuned: Option<Frequency>,
    /// The highest order to try
    #[arg(long, value_name = "N", default_value_t = Options::default().max_order)]
    max_order: u32,
    /// The accepted chance that noise alone gives the diagram a line
    #[arg(long, value_name = "P", default_value_t = Options::default().false_alarm)]
    false_alarm: f64,
    /// List lines under this level last, and mark them in the JSON
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    threshold: Option<Level>,
    /// Name only the line through two points; give it twice, as in --marker 1950MHz,2050MHz
    #[arg(long, value_name = "F1,FR", value_parser = marker)]
    marker: Vec<[f64; 2]>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

fn marker(text: &str) -> Result<[f64; 2], String> {
    let (f1, column) = text.split_once(',').ok_or("write two frequencies with a comma between them")?;
    let hz = |text: &str| text.parse::<Frequency>().map(|frequency| frequency.0).map_err(|error| error.to_string());
    Ok([hz(f1)?, hz(column)?])
}

pub fn recognize(arguments: &Arguments) -> Result<(), Diagnostic> {
    let diagram = formats::read_diagram(&arguments.file)?;
    if arguments.tuned.is_some() && !diagram.conditions.two_tone {
        return Err(Diagnostic::new("--tuned is for two-tone diagrams, and this one's columns are f_r, not f2"));
    }
    let options = Options {
        carrier: arguments.carrier.map(|frequency| frequency.0.into()),
        spurs: arguments.spur.iter().map(|frequency| frequency.0.into()).collect(),
        tuned_hz: arguments.tuned.map(|frequency| frequency.0),
        max_order: arguments.max_order,
        false_alarm: arguments.false_alarm,
        threshold_dbm: arguments.threshold.map(|level| level.0),
    };
    let found = match arguments.marker[..] {
        [] => analysis::recognize(&diagram, &options),
        [a, b] => analysis::name_line(&diagram, [a, b], &options),
        _ => return Err(Diagnostic::new("a line needs --marker exactly twice")),
    };
    let found = found.map_err(|error| Diagnostic::new(format!("{}: {error}", arguments.file.display())))?;
    let json = || serde_json::to_string_pretty(&found).map_err(Diagnostic::new);
    terminal::out(&if arguments.json { json()? } else { summary::recognition(&found, false) });
    Ok(())
}
