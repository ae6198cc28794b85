//! `rimlab new`.

use std::path::{Path, PathBuf};

use super::terminal;
use crate::{diagnostic::Diagnostic, formats, library};

#[derive(clap::Subcommand)]
pub enum Command {
    /// A script with a parameter, a sweep, a limit and a plot
    Procedure {
        #[arg(default_value = "procedure")]
        name: PathBuf,
    },
    /// A folder with a manifest, a module and a test
    Library {
        #[arg(default_value = "library")]
        name: PathBuf,
    },
    /// A bench file, simulated until you put your addresses in
    Bench {
        #[arg(default_value = "bench")]
        name: PathBuf,
    },
}

fn named(name: &Path, extension: &str) -> PathBuf {
    if name
        .extension()
        .is_some_and(|own| own == extension || own == "yml")
    {
        name.to_owned()
    } else {
        name.with_added_extension(extension)
    }
}

pub fn new(command: &Command) -> Result<(), Diagnostic> {
    let (files, next) = match command {
        Command::Procedure { name } => {
            let path = named(name, "rhai");
            (
                vec![(
                    path.clone(),
                    include_str!("starters/procedure.rhai").to_owned(),
                )],
                format!("rimlab run {}", path.display()),
            )
        }
        Command::Bench { name } => {
            let path = named(name, "yaml");
            (
                vec![(path.clone(), include_str!("starters/bench.yaml").to_owned())],
                format!("rimlab doctor --bench {}", path.display()),
            )
        }
        Command::Library { name: folder } => {
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            library::check_name(&name)?;
            let files = [
                (
                    library::MANIFEST,
                    "format: 1\nname: \"NAME\"\nversion: 0.1.0\n",
                ),
                ("carrier.rhai", include_str!("starters/module.rhai")),
                ("tests/carrier.rhai", include_str!("starters/test.rhai")),
            ];
            (
                files
                    .map(|(file, text)| (folder.join(file), text.replace("NAME", &name)))
                    .into(),
                format!("rimlab test {}", folder.display()),
            )
        }
    };
    if let Some((path, _)) = files
        .iter()
        .find(|(path, _)| path.symlink_metadata().is_ok())
    {
        return Err(Diagnostic::new(format!(
            "{} exists, and is never overwritten",
            path.display()
        ))
        .help("give another name"));
    }
    for (path, text) in files {
        formats::write_bytes(&path, text)?;
        terminal::out(&format!("Wrote {}", path.display()));
    }
    terminal::out(&format!("Try: {next}"));
    Ok(())
}
