//! The API reference, from the doc comments of the bindings and of the standard modules.
//!
//! An example is a `rhai` block, or a last line that begins with `Example:`.

use std::sync::LazyLock;

use serde::Serialize;

use crate::script::{api, bundled, engine, syntax};

/// What examples take for granted, each after what it needs itself.
const GIVEN: [(&str, &str); 12] = [
    (
        "sa",
        r#"let sa = analyzer("analyzer"); action("transmitter_on");"#,
    ),
    (
        "source",
        r#"let source = generator("interferer"); source.frequency = 2051.MHz; source.level = 0.dBm; source.on();"#,
    ),
    ("reading", "let reading = sa.level_at(2.GHz);"),
    ("spectrum", "let spectrum = sa.trace();"),
    (
        "swept",
        "let swept = spectrogram(source, sa, linspace(1.9.GHz, 2.1.GHz, 21));",
    ),
    ("found", "let found = recognize(swept);"),
    ("line", "let line = found.products[0];"),
    (
        "tones",
        r#"import "std/product" as product; action("transmitter_on"); let tones = product::prepare(2051.MHz, 0.dBm, [], 0.Hz, 200.Hz, 1);"#,
    ),
    (
        "third",
        r#"import "std/product" as product; let third = product::named(-1, 2, []);"#,
    ),
    (
        "curves",
        r#"import "std/amplitude" as amplitude; let curves = amplitude::measure([third], tones, steps(-10.dBm, 0.dBm, 2.dB));"#,
    ),
    (
        "setting",
        "let setting = #{ offset: 75.kHz, coupling: 40.dB, limit: #{ min: 40.dB } };",
    ),
    (
        "results",
        r#"import "std/attenuation" as attenuation; let results = attenuation::run(attenuation::start(300.Hz), [setting], 3);"#,
    ),
];

#[derive(Serialize)]
pub struct Entry {
    pub chapter: String,
    pub name: String,
    /// As it is written in a script.
    pub usage: String,
    pub text: String,
    /// Without what it takes for granted.
    #[serde(skip)]
    brief_example: String,
    /// A whole script.
    pub example: String,
    #[serde(skip)]
    params: Vec<String>,
}

fn uses(script: &str, name: &str) -> bool {
    let code: String = syntax::classified(script)
        .map(|(c, is_code)| if is_code { c } else { ' ' })
        .collect();
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let is_variable = |(at, _): (usize, &str)| {
        !code[..at].ends_with(|c| is_word(c) || c == '.' || c == ':')
            && !code[at + name.len()..].starts_with(|c| is_word(c) || c == ':' || c == '(')
    };
    code.match_indices(name).any(is_variable) && !code.contains(&format!("let {name} "))
}

impl Entry {
    fn new(
        chapter: &str,
        name: &str,
        usage: String,
        params: Vec<String>,
        comments: &[impl AsRef<str>],
    ) -> Self {
        let lines = comments
            .iter()
            .flat_map(|comment| comment.as_ref().lines())
            .map(|line| line.trim_start_matches("///"));
        let whole = lines
            .map(|line| line.strip_prefix(' ').unwrap_or(line))
            .collect::<Vec<_>>()
            .join("\n");
        let (text, example) = whole
            .split_once("```rhai\n")
            .or_else(|| whole.split_once("\nExample: "))
            .unwrap_or((&whole, ""));
        let brief_example = example
            .trim_end()
            .trim_end_matches("```")
            .trim_end()
            .to_owned();
        let mut example = GIVEN
            .iter()
            .rev()
            .fold(brief_example.clone(), |script, (name, line)| {
                if uses(&script, name) {
                    format!("{line}\n{script}")
                } else {
                    script
                }
            });
        if let Some(import) = chapter
            .strip_prefix("std/")
            .map(|alias| format!("import \"{chapter}\" as {alias};"))
            .filter(|import| !example.contains(import))
        {
            example = format!("{import}\n{example}");
        }
        Self {
            chapter: chapter.to_owned(),
            name: name.to_owned(),
            usage,
            text: text.trim().to_owned(),
            brief_example,
            example,
            params,
        }
    }

    /// Whether somebody who asks for `wanted` means this one.
    pub fn answers_to(&self, wanted: &str) -> bool {
        let wanted = wanted.trim().trim_end_matches("()");
        let called = self.usage.split('(').next().unwrap_or_default();
        [&self.name, &self.chapter, called].contains(&wanted)
            || self.chapter.strip_prefix("std/") == Some(wanted)
            || wanted.replace("std/", "") == called
    }

    pub fn page(&self) -> String {
        format!(
            "{}\n\n{}\n\n    {}",
            self.usage,
            self.text,
            self.example.replace('\n', "\n    ")
        )
    }
}

fn bindings() -> &'static [Entry] {
    static ALL: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        let entry = |binding: &api::Binding| {
            let api::Binding {
                chapter,
                name,
                usage,
                params,
                comments,
            } = binding.clone();
            Entry::new(chapter, &name, usage, params, &comments)
        };
        api::documented().iter().map(entry).collect()
    });
    &ALL
}

/// Each with its `//!` comment.
fn modules() -> &'static [(String, String, Vec<Entry>)] {
    static ALL: LazyLock<Vec<(String, String, Vec<Entry>)>> = LazyLock::new(|| {
        let module = |name: String| {
            let alias = name.trim_start_matches("std/");
            let ast = engine::parser()
                .compile(bundled::module(alias)?.content)
                .ok()?;
            let public = ast.iter_functions().filter(|function| {
                function.access == rhai::FnAccess::Public && !function.name.starts_with("anon$")
            });
            let entry = |function: rhai::ScriptFnMetadata| {
                let usage = format!("{alias}::{}({})", function.name, function.params.join(", "));
                Entry::new(
                    &name,
                    function.name,
                    usage,
                    function
                        .params
                        .iter()
                        .map(|&param| param.to_owned())
                        .collect(),
                    &function.comments,
                )
            };
            let mut entries: Vec<Entry> = public.map(entry).collect();
            entries.sort_by(|a, b| a.usage.cmp(&b.usage));
            let about = ast
                .doc()
                .lines()
                .map(|line| line.trim_start_matches("//!").trim())
                .collect::<Vec<_>>()
                .join("\n");
            Some((name.clone(), about, entries))
        };
        engine::with_stack(|| bundled::modules().filter_map(module).collect()).unwrap_or_default()
    });
    &ALL
}

pub fn entries() -> impl Iterator<Item = &'static Entry> {
    bindings()
        .iter()
        .chain(modules().iter().flat_map(|(.., entries)| entries))
}

/// Whether the reference names it, as it does the keys of the maps that functions return.
pub fn mentions(name: &str) -> bool {
    let quoted = format!("`{name}`");
    bindings().iter().any(|entry| entry.text.contains(&quoted))
}

/// The entries for a name, as text.
pub fn look_up(wanted: &str) -> Result<String, crate::diagnostic::Diagnostic> {
    let pages: Vec<String> = entries()
        .filter(|entry| entry.answers_to(wanted))
        .map(Entry::page)
        .collect();
    if !pages.is_empty() {
        return Ok(pages.join("\n\n\n"));
    }
    let mentioning: Vec<&str> = entries()
        .filter(|entry| entry.text.contains(&format!("`{wanted}`")))
        .map(|entry| entry.usage.as_str())
        .collect();
    let names: Vec<&str> = entries()
        .flat_map(|entry| [entry.name.as_str(), entry.chapter.as_str()])
        .collect();
    let help = match crate::diagnostic::nearest(wanted, &names) {
        _ if !mentioning.is_empty() => format!("it is explained under {}", mentioning.join(", ")),
        Some(near) => format!("did you mean `{near}`?"),
        None => {
            "`rimlab doc` prints them all; Rhai's own functions are at https://rhai.rs/book".into()
        }
    };
    Err(
        crate::diagnostic::Diagnostic::new(format!("the reference has no entry `{wanted}`"))
            .help(help),
    )
}

pub fn markdown() -> String {
    let mut page = format!(
        "# Script API\n\n[Writing procedures](scripts.md) explains the language. This page is generated from the source, and \
         `rimlab doc NAME`\nshows one entry with its example as a whole script. The examples are for the simulated bench, and take these for granted:\n\n```rhai\n{}\n```\n",
        GIVEN.map(|(_, line)| line).join("\n")
    );
    let of_bindings = bindings()
        .chunk_by(|a, b| a.chapter == b.chapter)
        .map(|entries| (&entries[0].chapter, "", entries));
    for (title, about, entries) in of_bindings.chain(
        modules()
            .iter()
            .map(|(name, about, entries)| (name, about.as_str(), &entries[..])),
    ) {
        page += &format!(
            "\n## {title}\n{}",
            if about.is_empty() {
                String::new()
            } else {
                format!("\n{about}\n")
            }
        );
        let (brief, full): (Vec<&Entry>, Vec<&Entry>) = entries.iter().partition(|entry| {
            !entry.text.contains("\n\n") && !entry.brief_example.contains(['\n', '`'])
        });
        if !brief.is_empty() {
            page += "\n| Call or property | Meaning | Example |\n|---|---|---|\n";
        }
        for entry in brief {
            let [text, example] = [&entry.text, &entry.brief_example]
                .map(|cell| cell.replace('\n', " ").replace('|', "\\|"));
            page += &format!("| `{}` | {text} | `{example}` |\n", entry.usage);
        }
        for entry in full {
            page += &format!(
                "\n### `{}`\n\n{}\n\n```rhai\n{}\n```\n",
                entry.usage, entry.text, entry.brief_example
            );
        }
    }
    page
}

/// Rhai definition files for editors, each with its path.
pub fn definitions() -> Vec<(String, String)> {
    let engine = engine::with_api();
    let own = (
        "rimlab.d.rhai".to_owned(),
        engine
            .definitions()
            .include_standard_packages(false)
            .single_file(),
    );
    let module = |(name, _, entries): &(String, String, Vec<Entry>)| {
        let function = |entry: &Entry| {
            let params: Vec<String> = entry
                .params
                .iter()
                .map(|param| format!("{param}: ?"))
                .collect();
            format!(
                "\n/// {}\nfn {}({}) -> ?;\n",
                entry.text.replace('\n', "\n/// "),
                entry.name,
                params.join(", ")
            )
        };
        (
            format!("{name}.d.rhai"),
            format!(
                "module \"{name}\";\n{}",
                entries.iter().map(function).collect::<String>()
            ),
        )
    };
    [own]
        .into_iter()
        .chain(modules().iter().map(module))
        .collect()
}
