//! The API reference, from the bindings' signatures and doc comments.

use rhai::Engine;
use serde::Deserialize;

#[derive(Deserialize)]
struct Metadata {
    #[serde(default)]
    functions: Vec<Entry>,
}

#[derive(Deserialize)]
struct Parameter {
    name: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    pub name: String,
    #[serde(default)]
    params: Vec<Parameter>,
    #[serde(default)]
    doc_comments: Vec<String>,
}

impl Entry {
    /// As it is written in a script. A function whose first parameter is named after a type is a method.
    fn usage(&self) -> String {
        const RECEIVERS: [&str; 8] =
            ["quantity", "generator", "analyzer", "device", "trace", "diagram", "found", "component"];
        let names: Vec<&str> = self.params.iter().map(|parameter| parameter.name.as_deref().unwrap_or("_")).collect();
        let is_method = !["plot", "plot_3d", "save", "spectrogram", "two_tone_diagram", "recognize", "name_line"]
            .contains(&self.name.as_str());
        match (self.name.split_once('$'), &names[..]) {
            (Some(("index", _)), [receiver, index, ..]) => format!("{receiver}[{index}]"),
            (Some((_, property)), [receiver, ..]) => format!("{receiver}.{property}"),
            (_, [receiver, rest @ ..]) if is_method && RECEIVERS.contains(receiver) => {
                format!("{receiver}.{}({})", self.name, rest.join(", "))
            }
            _ => format!("{}({})", self.name, names.join(", ")),
        }
    }

    fn text(&self) -> String {
        let lines =
            self.doc_comments.iter().flat_map(|comment| comment.lines()).map(|line| line.trim_start_matches("///"));
        lines.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect::<Vec<_>>().join("\n")
    }
}

pub fn entries() -> Vec<(&'static str, Vec<Entry>)> {
    let chapter = |(title, module): (&'static str, rhai::Module)| {
        let mut engine = Engine::new_raw();
        engine.register_global_module(module.into());
        let metadata = engine.gen_fn_metadata_to_json(false).and_then(|json| serde_json::from_str::<Metadata>(&json));
        (title, metadata.map(|metadata| metadata.functions).unwrap_or_default())
    };
    super::topics().into_iter().map(chapter).collect()
}

/// A binding without a doc comment is another form of one that has one, and is left out.
pub fn reference() -> String {
    let mut page = String::from(
        "# Script API\n\n[Writing procedures](scripts.md) explains the language. This page is generated from the source.\n",
    );
    for (title, entries) in entries() {
        page += &format!("\n## {title}\n");
        let mut entries: Vec<(String, String)> = entries.iter().map(|entry| (entry.usage(), entry.text())).collect();
        entries.retain(|(_, text)| !text.is_empty());
        entries.sort();
        let (brief, full): (Vec<_>, Vec<_>) = entries.into_iter().partition(|(_, text)| !text.contains("\n\n"));
        for (usage, text) in full {
            page += &format!("\n### `{usage}`\n\n{text}\n");
        }
        if !brief.is_empty() {
            page += "\n| Call or property | Meaning |\n|---|---|\n";
        }
        for (usage, text) in brief {
            page += &format!("| `{usage}` | {} |\n", text.replace('\n', " ").replace('|', "\\|"));
        }
    }
    page
}
