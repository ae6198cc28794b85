//! `rimlab.yaml`, which people write, and `rimlab.lock`, which pins what it names.

use std::{collections::BTreeMap, fmt, path::Path};

use serde::{Deserialize, Serialize};

use super::{LOCK, Result, tree::Tree};
use crate::{
    diagnostic::Diagnostic,
    formats::{
        self, Text,
        yaml::{self, FormatOne},
    },
    http,
};

pub const MANIFEST: &str = "rimlab.yaml";

/// Where a library comes from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(deny_unknown_fields, default)]
pub struct Origin {
    /// A folder
    #[arg(long, value_name = "DIR")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    /// A git repository, with --tag or --rev
    #[arg(long, value_name = "URL")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub git: Option<String>,
    /// The repository's tag
    #[arg(long)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tag: Option<String>,
    /// The repository's commit
    #[arg(long, value_name = "COMMIT")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rev: Option<String>,
    /// A .zip, .tar or .tar.gz archive on an HTTP server
    #[arg(long)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
}

impl Origin {
    fn problem(&self) -> Option<String> {
        let count = |keys: &[&Option<String>]| keys.iter().filter(|key| key.is_some()).count();
        let has_password = |git: &String| {
            git.parse::<http::Url>().is_ok_and(|url| {
                url.password().is_some()
                    || url.scheme().starts_with("http") && !url.username().is_empty()
            })
        };
        let is_option = |text: &Option<String>| {
            text.as_ref()
                .is_some_and(|text| text.is_empty() || text.starts_with('-'))
        };
        Some(match (count(&[&self.path, &self.git, &self.url]), count(&[&self.tag, &self.rev])) {
            (0 | 2.., _) => "it needs exactly one of `path`, `git` and `url`".into(),
            (_, versions) if versions != count(&[&self.git]) => "`git` goes with exactly one of `tag` and `rev`".into(),
            _ if [&self.git, &self.tag, &self.rev].into_iter().any(is_option) => {
                "`git`, `tag` and `rev` cannot be empty or begin with a hyphen".into()
            }
            _ if self.git.as_ref().is_some_and(has_password) => {
                "credentials in the address would reach every report: leave them to git's credential helper".into()
            }
            _ => http::address(self.url.as_ref()?).err()?.to_string(),
        })
    }

    pub fn check(&self, name: &str) -> Result<()> {
        check_name(name)?;
        self.problem().map_or(Ok(()), |problem| {
            Err(Diagnostic::new(format!("the library `{name}`: {problem}")))
        })
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = [
            ("path", &self.path),
            ("git", &self.git),
            ("tag", &self.tag),
            ("rev", &self.rev),
            ("url", &self.url),
        ];
        f.write_str(
            &keys
                .iter()
                .filter_map(|(key, value)| Some(format!("{key} {}", value.as_ref()?)))
                .collect::<Vec<_>>()
                .join(", "),
        )
    }
}

/// A name is also a folder's, on every system.
pub fn check_name(name: &str) -> Result<()> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name
            .chars()
            .all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-'));
    if is_plain && name != "std" && name.len() <= 60 {
        return Ok(());
    }
    Err(
        Diagnostic::new(format!("`{name}` cannot be a library's name"))
            .help("use lower-case letters, digits, `_` and `-`, a letter first, and not `std`"),
    )
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Manifest {
    #[serde(rename = "format")]
    _format: FormatOne,
    /// Of a library.
    pub name: Option<String>,
    pub version: Option<String>,
    pub description: Option<String>,
    pub libraries: BTreeMap<String, Origin>,
}

impl Manifest {
    pub fn parse(text: &Text) -> Result<Self> {
        let manifest: Self = yaml::parse::<Option<Self>>(text)?.unwrap_or_default();
        let checked = manifest
            .libraries
            .iter()
            .try_for_each(|(name, origin)| origin.check(name));
        checked
            .map(|()| manifest)
            .map_err(|error| error.note(format!("in {}", text.name)))
    }

    fn text(folder: &Path) -> Result<Text> {
        let path = folder.join(MANIFEST);
        Ok(if path.exists() {
            Text::read(&path)?
        } else {
            Text::new(MANIFEST, "format: 1\n")
        })
    }

    pub fn read(folder: &Path) -> Result<Self> {
        Self::parse(&Self::text(folder)?)
    }

    /// The file's text with one more library. Its comments and its layout stay.
    pub fn with_entry(folder: &Path, name: &str, origin: &Origin) -> Result<String> {
        let text = Self::text(folder)?;
        let keys = serde_json::json!(origin)
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, value)| format!("{key}: {value}"))
            .collect::<Vec<_>>();
        let entry = format!("{name}: {{{}}}", keys.join(", "));
        let mut lines: Vec<String> = text.content.lines().map(str::to_owned).collect();
        let heading = lines
            .iter()
            .position(|line| line.starts_with("libraries:"))
            .unwrap_or_else(|| {
                lines.push("libraries:".into());
                lines.len() - 1
            });
        lines[heading] = lines[heading].replacen(" {}", "", 1);
        let first = lines[heading + 1..]
            .iter()
            .find(|line| !line.trim().is_empty() && !line.trim().starts_with('#'));
        let indent = first
            .map(|line| line.len() - line.trim_start().len())
            .filter(|&indent| indent > 0)
            .unwrap_or(2);
        lines.insert(heading + 1, format!("{}{entry}", " ".repeat(indent)));
        let content = lines.join("\n") + "\n";
        match Self::parse(&Text::new(&text.name, &content)) {
            Ok(manifest) if manifest.libraries.get(name) == Some(origin) => Ok(content),
            _ => Err(
                Diagnostic::new(format!("cannot add to {} as it is laid out", text.name)).help(
                    format!("put `{entry}` under `libraries`, and run `rimlab lib sync`"),
                ),
            ),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Locked {
    pub version: Option<String>,
    /// A path is relative to the project, or to the library that it is `inside`.
    pub origin: Origin,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inside: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
    pub sha256: String,
    pub needs: Vec<String>,
}

impl Locked {
    pub fn source(&self) -> String {
        let details = [("commit", &self.commit), ("inside", &self.inside)];
        details
            .iter()
            .filter_map(|(key, value)| Some((key, value.as_ref()?)))
            .fold(self.origin.to_string(), |text, (key, value)| {
                format!("{text}, {key} {value}")
            })
    }

    pub(super) fn check(&self, name: &str, tree: &Tree) -> Result<()> {
        match tree.sha256() {
            hash if hash == self.sha256 => Ok(()),
            hash => Err(Diagnostic::new(format!(
                "the library `{name}` has changed: its hash is not the locked one"
            ))
            .note(format!("{LOCK} has {}", self.sha256))
            .note(format!("its files give {hash}"))),
        }
    }
}

/// Every library that the project needs, directly or not.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lock {
    pub libraries: BTreeMap<String, Locked>,
}

impl Lock {
    pub fn read(folder: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Stored {
            #[serde(rename = "format")]
            _format: FormatOne,
            libraries: BTreeMap<String, Locked>,
        }
        if !folder.join(LOCK).exists() {
            return Ok(Self::default());
        }
        let Stored { libraries, .. } = formats::read_json(&folder.join(LOCK))?;
        for (name, locked) in &libraries {
            check_name(name)?;
            if locked
                .commit
                .as_ref()
                .is_some_and(|commit| !commit.chars().all(|c| c.is_ascii_hexdigit()))
            {
                return Err(Diagnostic::new(format!(
                    "{LOCK}: the commit of `{name}` is damaged"
                )));
            }
        }
        Ok(Self { libraries })
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        Ok(formats::write_json(
            &folder.join(LOCK),
            &serde_json::json!({ "format": 1, "libraries": self.libraries }),
        )?)
    }
}
