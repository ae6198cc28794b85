//! `rimlab lib`.

use std::path::Path;

use super::{summary, terminal};
use crate::{
    diagnostic::Diagnostic,
    library::{MANIFEST, Origin, Project, Renew},
    run::Table,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a library to rimlab.yaml, fetch it and lock it
    Add {
        /// The name that scripts import it by
        name: String,
        #[command(flatten)]
        origin: Origin,
    },
    /// Fetch what the lock file pins, and lock what is new in rimlab.yaml
    Sync,
    /// Take libraries as their sources have them now, and lock that
    Update {
        /// Which ones [default: all]
        names: Vec<String>,
    },
    /// Show the libraries, and check their hashes
    List {
        /// Print JSON instead of a table
        #[arg(long)]
        json: bool,
    },
    /// Copy every library into vendor/, to be committed with the project
    Vendor,
}

/// The exit status is 1 if a library is not usable.
fn list(project: &Project, json: bool) -> Result<u8, Diagnostic> {
    let names: std::collections::BTreeSet<&String> = project
        .manifest
        .libraries
        .keys()
        .chain(project.lock.libraries.keys())
        .collect();
    let (mut rows, mut entries, mut status) = (Vec::new(), Vec::new(), 0);
    for name in names {
        let (locked, problem) = (
            project.lock.libraries.get(name),
            project.installed(name).err(),
        );
        problem
            .iter()
            .for_each(|problem| terminal::err(&problem.to_string()));
        status |= u8::from(problem.is_some());
        let state = if problem.is_some() {
            "UNUSABLE"
        } else if project.is_vendored(name) {
            "vendored"
        } else {
            "ready"
        };
        let (version, source) = (
            locked.and_then(|locked| locked.version.clone()),
            locked.map(|locked| locked.source()),
        );
        let hash = locked.map(|locked| locked.sha256.as_str());
        entries.push(serde_json::json!({ "name": name, "version": version, "source": source, "sha256": hash, "state": state.to_lowercase() }));
        let short = hash.map(|hash| hash.chars().take(12).collect());
        rows.push(
            [
                Some(name.clone()),
                version,
                Some(state.into()),
                short,
                source,
            ]
            .map(|cell| cell.unwrap_or_else(|| "–".into()))
            .into(),
        );
    }
    match (json, rows.is_empty()) {
        (true, _) => terminal::json(&entries)?,
        (_, true) => terminal::out("The project has no libraries."),
        _ => terminal::out(&summary::table(&Table::new(
            "",
            &["Library", "Version", "State", "SHA-256", "Source"],
            rows,
        ))),
    }
    Ok(status)
}

/// A path that was typed here, as the manifest has to give it.
fn seen_from(project: &Project, typed: &str) -> String {
    let inside = || {
        let here = std::env::current_dir().ok()?.canonicalize().ok()?;
        Some(
            here.strip_prefix(project.folder.canonicalize().ok()?)
                .ok()?
                .join(typed)
                .to_string_lossy()
                .replace('\\', "/"),
        )
    };
    inside()
        .filter(|_| Path::new(typed).is_relative() && Path::new(typed).exists())
        .unwrap_or_else(|| typed.to_owned())
}

pub fn run(command: &Command) -> Result<u8, Diagnostic> {
    let mut project = match (Project::find(Path::new(""))?, command) {
        (Some(project), _) => project,
        (None, Command::Add { .. }) => Project::open(Path::new(""))?,
        (None, _) => {
            return Err(
                Diagnostic::new(format!("there is no {MANIFEST} here or above"))
                    .help("`rimlab lib add` starts one"),
            );
        }
    };
    match command {
        Command::Add { name, origin } => {
            let [path, git] = [&origin.path, &origin.git]
                .map(|typed| typed.as_ref().map(|typed| seen_from(&project, typed)));
            project.add(
                name,
                &Origin {
                    path,
                    git,
                    ..origin.clone()
                },
            )?;
        }
        Command::Sync => project.sync(Renew::None, false)?,
        Command::Update { names } => {
            let known: Vec<&String> = project
                .lock
                .libraries
                .keys()
                .chain(project.manifest.libraries.keys())
                .collect();
            if let Some(name) = names.iter().find(|name| !known.contains(name)) {
                return Err(
                    Diagnostic::new(format!("the project has no library `{name}`")).suggest(
                        name,
                        "libraries",
                        project.lock.libraries.keys(),
                    ),
                );
            }
            project.sync(
                if names.is_empty() {
                    Renew::All
                } else {
                    Renew::These(names)
                },
                false,
            )?;
        }
        Command::List { json } => return list(&project, *json),
        Command::Vendor => project.sync(Renew::None, true)?,
    }
    list(&project, false)
}
