//! `rimlab doc`.

use std::path::PathBuf;

use super::terminal;
use crate::{authoring::reference, bench::BenchFile, diagnostic::Diagnostic, formats};

#[derive(clap::Args)]
#[group(multiple = false)]
pub struct Arguments {
    /// A function, a property or a standard module [default: the whole reference, as Markdown]
    name: Option<String>,
    /// Print every entry as JSON
    #[arg(long)]
    json: bool,
    /// Print the JSON Schema of bench files
    #[arg(long)]
    schema: bool,
    /// Write Rhai definition files, for editors, into this folder
    #[arg(long, value_name = "DIR")]
    definitions: Option<PathBuf>,
}

pub fn doc(arguments: &Arguments) -> Result<(), Diagnostic> {
    match arguments {
        Arguments {
            name: Some(name), ..
        } => terminal::out(&reference::look_up(name)?),
        Arguments { json: true, .. } => terminal::json(&reference::entries().collect::<Vec<_>>())?,
        Arguments { schema: true, .. } => terminal::json(&BenchFile::schema())?,
        Arguments {
            definitions: Some(folder),
            ..
        } => {
            for (name, text) in reference::definitions() {
                formats::write_bytes(&folder.join(&name), text)?;
                terminal::out(&folder.join(name).display().to_string());
            }
        }
        _ => terminal::out(reference::markdown().trim_end()),
    }
    Ok(())
}
