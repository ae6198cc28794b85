//! How each binding is written in a script, for error messages and the reference.

use std::sync::LazyLock;

/// A function whose first parameter has one of these names is a method.
const RECEIVERS: [&str; 9] = [
    "quantity",
    "generator",
    "analyzer",
    "device",
    "trace",
    "diagram",
    "found",
    "component",
    "error",
];
const NO_METHODS: [&str; 8] = [
    "plot",
    "plot_3d",
    "save",
    "spectrogram",
    "two_tone_diagram",
    "recognize",
    "name_line",
    "adaptive_spectrogram",
];

#[derive(Clone)]
pub struct Binding {
    pub chapter: &'static str,
    pub name: String,
    /// As it is written in a script.
    pub usage: String,
    pub params: Vec<String>,
    pub comments: Vec<String>,
}

impl Binding {
    fn new(chapter: &'static str, function: &rhai::FuncMetadata) -> Self {
        let params: Vec<String> = function
            .params_info
            .iter()
            .map(|info| info.split(':').next().unwrap_or_default().trim().to_owned())
            .collect();
        let name = function.name.rsplit('$').next().unwrap_or_default();
        let usage = match (function.name.split_once('$'), &params[..]) {
            (Some(("index", _)), [receiver, index, ..]) => format!("{receiver}[{index}]"),
            (Some(_), [receiver, ..]) => format!("{receiver}.{name}"),
            (_, [receiver, rest @ ..])
                if !NO_METHODS.contains(&name) && RECEIVERS.contains(&receiver.as_str()) =>
            {
                format!("{receiver}.{name}({})", rest.join(", "))
            }
            _ => format!("{name}({})", params.join(", ")),
        };
        let comments = function.comments.iter().map(ToString::to_string).collect();
        Self {
            chapter,
            name: name.to_owned(),
            usage,
            params,
            comments,
        }
    }
}

/// A binding without a doc comment is another form of one that has one, and is left out.
pub fn documented() -> &'static [Binding] {
    static ALL: LazyLock<Vec<Binding>> = LazyLock::new(|| {
        let chapter = |(title, module): (&'static str, rhai::Module)| {
            let mut engine = rhai::Engine::new_raw();
            engine.register_global_module(module.into());
            let mut bindings = engine.collect_fn_metadata(
                None,
                |info| Some(Binding::new(title, info.metadata)),
                false,
            );
            // Where one function has several names, the property stands for the method.
            bindings.retain(|binding| {
                !binding.comments.is_empty()
                    && !["to_string", "to_debug"].contains(&binding.name.as_str())
            });
            bindings.sort_by(|a, b| a.usage.cmp(&b.usage));
            bindings.dedup_by(|method, property| method.usage == format!("{}()", property.usage));
            bindings
        };
        super::topics().into_iter().flat_map(chapter).collect()
    });
    &ALL
}

/// The ways to call one of rimlab's functions.
pub fn usage_of(name: &str) -> Option<String> {
    documented()
        .iter()
        .filter(|binding| binding.name == name)
        .map(|binding| format!("`{}`", binding.usage))
        .reduce(|all, next| format!("{all} or {next}"))
}
