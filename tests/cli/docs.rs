//! The documentation is true: its reference is current and its examples run.

use std::fs;

use crate::lab::{Lab, repository};

fn pages() -> Vec<String> {
    let docs = fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs
        .chain([repository("README.md")])
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.map(|path| fs::read_to_string(path).unwrap().replace("\r\n", "\n")).collect()
}

fn blocks(language: &str) -> Vec<String> {
    let opening = format!("```{language}\n");
    let of_page = |page: &String| {
        page.split(&opening).skip(1).map(|rest| rest.split("```").next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    pages().iter().flat_map(of_page).collect()
}

#[test]
fn the_api_reference_is_current() {
    let committed = fs::read_to_string(repository("docs/api.md")).unwrap().replace("\r\n", "\n");
    assert!(Lab::new().rimlab(&["doc"]).stdout == committed, "run `cargo run -- doc > docs/api.md`");
}

#[test]
fn every_script_in_the_docs_runs() {
    let lab = Lab::new();
    assert!(blocks("rhai").len() > 10);
    for script in blocks("rhai") {
        let outcome = lab.script(&script);
        assert_eq!(outcome.status, Some(0), "{script}\n{}\n{}", outcome.stdout, outcome.stderr);
    }
}

#[test]
fn every_bench_file_in_the_docs_and_the_examples_is_valid() {
    let examples =
        fs::read_dir(repository("examples")).unwrap().map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap());
    for bench in blocks("yaml").into_iter().filter(|block| block.contains("instruments:")).chain(examples) {
        // Help loads the bench file and connects to nothing.
        Lab::with_bench(&bench).rimlab(&["run", "sftt", "--help"]).ends(0);
    }
}
