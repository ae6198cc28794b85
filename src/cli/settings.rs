//! A procedure's parameters, from `--set` and from a file.

use std::{path::PathBuf, sync::Arc};

use indexmap::IndexMap;
use serde_json::Value;

use crate::{
    bench::BenchFile,
    diagnostic::{Diagnostic, Place},
    formats::{
        Text,
        yaml::{self, Spanned},
    },
    script::{self, Program},
};

#[derive(clap::Args)]
pub struct Settings {
    /// Set a parameter, as in --set level=-10dBm
    #[arg(long, value_name = "NAME=VALUE", value_parser = name_and_value)]
    set: Vec<(String, String)>,
    /// Take parameters from a YAML file; a later file and --set override it
    #[arg(long, value_name = "FILE")]
    params: Vec<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
#[error("write it as NAME=VALUE")]
struct NoEqualsSign;

fn name_and_value(text: &str) -> Result<(String, String), NoEqualsSign> {
    let (name, value) = text.split_once('=').ok_or(NoEqualsSign)?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

/// A value as `--set` would have it. A number is taken as it is written, since `007` may be a text.
fn typed(value: &Value, place: &Place) -> Option<String> {
    let item = |item: &Value| {
        item.as_str()
            .map(String::from)
            .or_else(|| (item.is_number() || item.is_boolean()).then(|| item.to_string()))
    };
    match value {
        Value::Number(_) => {
            let word: String = place
                .source_line()
                .chars()
                .skip(place.column - 1)
                .take_while(|c| c.is_alphanumeric() || "+-._".contains(*c))
                .collect();
            if crate::units::parse_number(&word) == value.as_f64() {
                Some(word)
            } else {
                item(value)
            }
        }
        Value::Array(items) => items
            .iter()
            .map(|one| item(one).filter(|text| !text.contains([',', ';'])))
            .collect::<Option<Vec<_>>>()
            .map(|items| {
                // YAML also parts `[30,5 dB]` at its comma, which may have been a decimal one.
                let is_tight = |pair: &[String]| place.source_line().contains(&pair.join(","));
                items.join(if items.windows(2).any(is_tight) {
                    ","
                } else {
                    ", "
                })
            }),
        other => item(other),
    }
}

/// Each name with its value, as typed.
type Set = Vec<(String, String)>;

impl Settings {
    /// Every parameter that is given, once each has been found to exist and to be in its range.
    /// They override those that are `inherited` from an earlier run.
    pub fn checked(
        &self,
        program: &Arc<Program>,
        file: &BenchFile,
        inherited: &[(String, String)],
    ) -> Result<(Set, script::Preview), Diagnostic> {
        let mut given: IndexMap<String, (String, Option<Place>)> = inherited
            .iter()
            .map(|(name, value)| (name.clone(), (value.clone(), None)))
            .collect();
        for path in &self.params {
            let text = Text::read(path)?;
            for (name, value) in
                yaml::parse::<Option<IndexMap<String, Spanned<Value>>>>(&text)?.unwrap_or_default()
            {
                let place = yaml::place(&text, &value);
                let typed = typed(&value.value, &place).ok_or_else(|| {
                    Diagnostic::new(format!("`{name}` needs a value, or a list of values"))
                        .at(place.clone())
                })?;
                given.insert(name, (typed, Some(place)));
            }
        }
        given.extend(
            self.set
                .iter()
                .map(|(name, value)| (name.clone(), (value.clone(), None))),
        );
        let set: Set = given
            .iter()
            .map(|(name, (value, _))| (name.clone(), value.clone()))
            .collect();
        let preview = script::preview(program, file, &set).map_err(|error| {
            let rest = error
                .message
                .strip_prefix("--set ")
                .unwrap_or_default()
                .to_owned();
            match rest
                .split(['=', ':'])
                .next()
                .and_then(|name| given.get(name)?.1.clone())
            {
                Some(place) => Diagnostic {
                    message: rest,
                    ..error.at(place)
                },
                None => error,
            }
        })?;
        Ok((set, preview))
    }
}
