//! Checks that each called function exists, and takes that many arguments.

use super::*;

impl File<'_> {
    pub(super) fn call(&self, call: &FnCallExpr) -> Result<(), Diagnostic> {
        let (name, count) = (call.name.as_str(), call.args.len());
        if let [alias] = &call.namespace.path[..] {
            let Some(module) = self.module(&alias.name)? else {
                return Ok(());
            };
            let known = functions(&module.ast, true);
            return match known.get(name) {
                Some(takes) if takes.contains(&count) => Ok(()),
                Some(takes) => {
                    Err(self.with_signature(wrong_count(name, takes, count), &module.ast, name))
                }
                None if functions(&module.ast, false).contains_key(name) => Err(Diagnostic::new(
                    format!("`{name}` is private to {}", module.text.name),
                )),
                None => Err(Diagnostic::new(format!(
                    "{} has no function `{name}`",
                    module.text.name
                ))
                .suggest(name, "functions", known.keys())),
            };
        }
        let takes: BTreeSet<usize> = [&self.own, &self.whole.natives]
            .iter()
            .filter_map(|known| known.get(name))
            .flatten()
            .copied()
            .collect();
        let is_built_in =
            BUILT_IN.contains(&name) && (count <= 1 || !["print", "debug"].contains(&name));
        if takes.contains(&count)
            || !call.namespace.path.is_empty()
            || call.op_token.is_some()
            || is_built_in
        {
            return Ok(());
        }
        if BUILT_IN.contains(&name) {
            return Err(wrong_count(name, &[1].into(), count)
                .help("join the parts in one text, as in `at ${f}: ${level}` between backticks"));
        }
        if !takes.is_empty() {
            return Err(self.with_signature(
                wrong_count(name, &takes, count),
                &self.source.ast,
                name,
            ));
        }
        let error = Diagnostic::new(format!("there is no function `{name}`"));
        let owner = self.modules.iter().find(|(_, module)| {
            module
                .as_ref()
                .is_some_and(|module| functions(&module.ast, true).contains_key(name))
        });
        Err(match owner {
            _ if self.declared.contains(name) => error.help(format!(
                "a closure in a variable is called as `{name}.call(…)`"
            )),
            Some((alias, _)) => error.help(format!("did you mean `{alias}::{name}`?")),
            None => with_nearest(
                error,
                name,
                self.own
                    .keys()
                    .chain(self.whole.natives.keys())
                    .map(String::as_str)
                    .chain(BUILT_IN),
            ),
        })
    }

    pub(super) fn with_signature(&self, error: Diagnostic, ast: &AST, name: &str) -> Diagnostic {
        let own = ast
            .iter_functions()
            .find(|function| function.name == name)
            .map(|function| format!("`{name}({})`", function.params.join(", ")));
        own.or_else(|| api::usage_of(name))
            .into_iter()
            .fold(error, |error, usage| {
                error.help(format!("it is called as {usage}"))
            })
    }

    pub(super) fn method(
        &self,
        call: &FnCallExpr,
        receiver: Option<&str>,
    ) -> Result<(), Diagnostic> {
        let (name, whole) = (call.name.as_str(), self.whole);
        let natives = whole
            .natives
            .get(name)
            .into_iter()
            .flatten()
            .filter_map(|count| count.checked_sub(1));
        let takes: BTreeSet<usize> = natives
            .chain(whole.methods.get(name).into_iter().flatten().copied())
            .collect();
        let error = Diagnostic::new(format!("there is no method `{name}`"));
        match receiver.filter(|receiver| {
            self.modules.contains_key(*receiver) && !self.declared.contains(*receiver)
        }) {
            // The unknown variable is reported, with the way out.
            Some(_) => Ok(()),
            None if takes.contains(&call.args.len()) || BUILT_IN.contains(&name) => Ok(()),
            None if whole.natives.contains_key(&format!("get${name}")) && takes.is_empty() => {
                Err(error.help(format!("`{name}` is a property: write it without brackets")))
            }
            // A map may hold a closure under that key.
            None if whole.keys.contains(name) => Ok(()),
            None if !takes.is_empty() => Err(self.with_signature(
                wrong_count(name, &takes, call.args.len()),
                &self.source.ast,
                name,
            )),
            None => Err(match name.strip_prefix("set_") {
                Some(setting) => {
                    error.help(format!("a setting is a property: write `.{setting} = …`"))
                }
                None => with_nearest(
                    error,
                    name,
                    whole.natives.keys().chain(whole.methods.keys()),
                ),
            }),
        }
    }
}
