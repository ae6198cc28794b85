//! `rimlab list`, and the help of a procedure.

use std::sync::Arc;

use super::{BenchChoice, summary, terminal};
use crate::{
    diagnostic::Diagnostic,
    run::{Param, Table},
    script::{self, Program},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// Show this procedure's parameters
    procedure: Option<String>,
    /// List the instrument drivers instead
    #[arg(long, conflicts_with = "procedure")]
    drivers: bool,
    #[command(flatten)]
    bench: BenchChoice,
}

fn print(columns: &[&str], rows: Vec<Vec<String>>) {
    terminal::out(&summary::table(&Table {
        title: String::new(),
        columns: columns.iter().map(|name| (*name).into()).collect(),
        rows,
    }));
}

pub fn list(arguments: &Arguments) -> Result<(), Diagnostic> {
    if let Some(procedure) = &arguments.procedure {
        return describe(procedure, &arguments.bench);
    }
    if arguments.drivers {
        let file = arguments.bench.load()?;
        let mut families: Vec<_> = file.families.iter().collect();
        families.sort_by_key(|family| family.class());
        for family in families {
            terminal::out(&format!("{}: {}", family.name, family.title));
            family
                .unverified
                .iter()
                .for_each(|fact| terminal::out(&format!("    unverified: {}", fact.fact())));
        }
        terminal::out("\nNo driver has been tried on hardware.");
        return Ok(());
    }
    let row = |name: &str| {
        Ok(vec![
            name.to_owned(),
            Program::load(name)?.title_and_description().0,
        ])
    };
    print(
        &["Procedure", "Does"],
        script::procedures()
            .map(row)
            .collect::<Result<_, Diagnostic>>()?,
    );
    terminal::out("\n`rimlab run NAME --help` shows a procedure's parameters.");
    Ok(())
}

/// Without those that only an unused function of a module declares.
pub fn reachable(program: &Program, mut params: Vec<Param>) -> Vec<Param> {
    let reachable = script::declarations::reachable_names(program);
    // A parameter that the script has come to has a value.
    params.retain(|param| !param.text.is_empty() || reachable.contains(&param.name));
    params
}

/// Defaults follow from the bench, so they are worked out for the one that a run would use.
pub fn describe(procedure: &str, bench: &BenchChoice) -> Result<(), Diagnostic> {
    let (program, file) = (Arc::new(Program::load(procedure)?), bench.load()?);
    let (title, description) = program.title_and_description();
    terminal::out(
        format!(
            "{}: {title}.\n{}",
            program.name,
            summary::wrapped(&description)
        )
        .trim_end(),
    );
    let mut preview = script::preview(&program, &file, &[])?;
    preview.params = reachable(&program, preview.params);
    if preview.params.is_empty() {
        terminal::out("\nIt has no parameters.");
    } else {
        terminal::out(&format!(
            "\nParameters, for --set NAME=VALUE, with their defaults on \"{}\":\n",
            file.name()
        ));
        print(
            &["Name", "Default", "Meaning"],
            preview
                .params
                .into_iter()
                .map(|param| vec![param.name, param.text, param.help])
                .collect(),
        );
    }
    preview
        .error
        .iter()
        .for_each(|error| terminal::err(&format!("\nOn this bench it would stop:\n{error}")));
    Ok(())
}
