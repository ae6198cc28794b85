//! The shape of the source: no circle of imports, and no long line of Rhai.

use std::collections::{BTreeMap, BTreeSet};

use crate::{docs::page, lab::repository};

/// A module's path below the crate, or the path of something that it imports.
type Path = Vec<String>;

/// `a::{b, c::{d}}` becomes `a::b` and `a::c::d`.
fn expand(tree: &str) -> Vec<String> {
    let Some((start, rest)) = tree.split_once('{') else {
        return vec![tree.to_owned()];
    };
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    };
    let items: Vec<&str> = rest[..rest.len() - 1].split(is_separator).collect();
    let paths = items
        .into_iter()
        .filter(|item| !item.is_empty())
        .flat_map(expand);
    paths.map(|path| format!("{start}{path}")).collect()
}

fn imports(source: &str) -> Vec<Path> {
    let starts = ["\nuse ", "\npub use "]
        .iter()
        .flat_map(|start| source.split(start).skip(1));
    let trees = starts.map(|rest| {
        rest.split(';')
            .next()
            .unwrap()
            .replace(char::is_whitespace, "")
    });
    let paths = trees.flat_map(|tree| expand(&tree));
    paths
        .map(|path| path.split("::").map(String::from).collect())
        .collect()
}

/// The file that defines what `path` names, through any re-exports.
fn resolve(modules: &BTreeMap<Path, Vec<Path>>, from: &Path, path: &Path) -> Option<Path> {
    let mut at = from.clone();
    for (place, name) in path.iter().enumerate() {
        let child = [&at[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if modules.contains_key(&child) => at = child,
            _ if place == 0 => return None,
            _ => {
                let again = modules[&at]
                    .iter()
                    .find(|import| import.last() == Some(name));
                return again.map_or(Some(at.clone()), |import| resolve(modules, &at, import));
            }
        }
    }
    Some(at)
}

/// A module and the modules inside it are one unit, and may use each other.
#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut modules = BTreeMap::new();
    for file in rimlab::formats::files_below(&repository("src"), |_| true).unwrap() {
        if let Some(name) = file.strip_suffix(".rs") {
            let path: Path = name
                .split('/')
                .filter(|part| *part != "lib")
                .map(String::from)
                .collect();
            modules.insert(path, imports(&page(&format!("src/{file}"))));
        }
    }
    let used_by = |module: &Path| -> Vec<Path> {
        let used = modules[module]
            .iter()
            .filter_map(|import| resolve(&modules, module, import));
        used.filter(|other| !module.starts_with(other) && !other.starts_with(module))
            .collect()
    };
    let uses: BTreeMap<&Path, Vec<Path>> = modules
        .keys()
        .map(|module| (module, used_by(module)))
        .collect();
    assert!(uses.values().flatten().count() > 500);
    for module in modules.keys() {
        let (mut reached, mut next) = (BTreeSet::new(), uses[module].clone());
        while let Some(other) = next.pop() {
            assert_ne!(
                other, *module,
                "it imports itself by way of one of {reached:?}"
            );
            if reached.insert(other.clone()) {
                next.extend(uses[&other].clone());
            }
        }
    }
}

#[test]
fn rhai_keeps_to_100_columns() {
    for folder in ["scripts", "stdlib", "examples", "src"] {
        let files = rimlab::formats::files_below(&repository(folder), |_| true).unwrap();
        for file in files.iter().filter(|file| file.ends_with(".rhai")) {
            for line in page(&format!("{folder}/{file}")).lines() {
                assert!(line.chars().count() <= 100, "{folder}/{file}: {line}");
            }
        }
    }
}
