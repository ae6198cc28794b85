//! The documentation is true: its reference is current, and its examples and commands run.

use std::fs;

use serde_json::Value;

use crate::lab::{Lab, repository};

pub fn page(path: &str) -> String {
    fs::read_to_string(repository(path))
        .unwrap()
        .replace("\r\n", "\n")
}

fn files(folder: &str, extension: &str) -> Vec<String> {
    let names = fs::read_dir(repository(folder))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| name.ends_with(extension))
        .map(|name| format!("{folder}/{name}"))
        .collect()
}

fn blocks_in(path: &str, language: &str) -> Vec<String> {
    page(path)
        .split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect()
}

fn pages() -> Vec<String> {
    let top = vec!["README.md".into(), "CONTRIBUTING.md".into()];
    [files("docs", ".md"), files("docs/guides", ".md"), top].concat()
}

/// The API reference and the guides have tests of their own.
fn blocks(language: &str) -> Vec<String> {
    let paths = files("docs", ".md")
        .into_iter()
        .filter(|path| !path.ends_with("api.md"));
    paths
        .chain(["README.md".into()])
        .flat_map(|path| blocks_in(&path, language))
        .collect()
}

/// Every script of the manual and the starters that can give a verdict.
pub fn scripts_with_checks() -> Vec<String> {
    let mut scripts = [
        blocks("rhai"),
        blocks_in("docs/guides/first-procedure.md", "rhai"),
        blocks_in("docs/api.md", "rhai"),
    ]
    .concat();
    scripts.push(page("src/cli/starters/procedure.rhai"));
    scripts.retain(|script| script.contains("check(") || script.contains("run_procedure("));
    scripts
}

pub fn bench_files() -> Vec<String> {
    let examples = files("examples", ".yaml")
        .into_iter()
        .chain(["src/cli/starters/bench.yaml".into()])
        .map(|path| page(&path));
    [
        blocks("yaml"),
        blocks_in("docs/guides/calibration.md", "yaml"),
        blocks_in("docs/guides/first-bench.md", "yaml"),
    ]
    .concat()
    .into_iter()
    .filter(|block| block.contains("instruments:"))
    .chain(examples)
    .collect()
}

#[test]
fn the_api_reference_is_current() {
    assert!(
        Lab::new().rimlab(&["doc"]).stdout == page("docs/api.md"),
        "run `cargo run -- doc > docs/api.md`"
    );
}

#[test]
fn every_entry_of_the_reference_has_an_example_that_uses_it_and_runs() {
    let lab = Lab::new();
    let entries: Vec<Value> = serde_json::from_str(&lab.rimlab(&["doc", "--json"]).stdout).unwrap();
    assert!(entries.len() > 150);
    lab.write(
        "tests/spectrogram.csv",
        "f1_hz\\fr_hz,1e9,2e9\n1e9,-1,-2\n2e9,-3,-4\n",
    );
    lab.write(
        "tests/trace.csv",
        "Frequency (MHz),Level (dBm)\n100,-70\n200,-20\n300,-70\n",
    );
    lab.write(
        "tests/cable.s2p",
        "# GHz S DB R 50\n1 -30 0 -1 0 -1 0 -30 0\n2 -30 0 -2 0 -2 0 -30 0\n",
    );
    lab.write(
        "tests/site.yaml",
        crate::site::TWO_TRANSMITTERS.replace("35 dB", "95 dB"),
    );
    for (index, entry) in entries.iter().enumerate() {
        let [name, example] = ["name", "example"].map(|key| entry[key].as_str().unwrap());
        assert!(
            example.contains(if name.is_empty() { "[" } else { name }),
            "{entry}"
        );
        lab.write(
            &format!("tests/{index}-{name}.rhai"),
            format!("{example}\ncheck(\"it ran\", true);"),
        );
    }
    lab.rimlab(&["test"]).ends(0);
    lab.rimlab(&["doc", "validity::verify"])
        .ends(0)
        .says("import \"std/validity\"");
    lab.rimlab(&["doc", "fit_polinomial"])
        .ends(2)
        .says("did you mean `fit_polynomial`?");
}

#[test]
fn every_script_in_the_docs_runs() {
    let lab = Lab::new();
    assert!(blocks("rhai").len() > 2);
    for script in blocks("rhai") {
        let outcome = lab.script(&script);
        assert_eq!(
            outcome.status,
            Some(0),
            "{script}\n{}\n{}",
            outcome.stdout,
            outcome.stderr
        );
    }
}

#[test]
fn every_bench_file_in_the_docs_and_the_examples_is_valid() {
    for bench in bench_files() {
        // Help loads the bench file and connects to nothing.
        Lab::with_bench(&bench)
            .rimlab(&["run", "sftt", "--help"])
            .ends(0);
    }
}

#[test]
fn the_tutorial_works_from_an_empty_folder() {
    let (lab, tutorial) = (Lab::new(), page("docs/guides/first-procedure.md"));
    let parts: Vec<&str> = tutorial.split("```").collect();
    for [prose, block] in parts.as_chunks::<2>().0 {
        match block.split_once('\n').unwrap() {
            ("sh", commands) => commands.lines().for_each(|line| {
                drop(
                    lab.rimlab(&line.split(' ').skip(1).collect::<Vec<_>>())
                        .ends(0),
                )
            }),
            (_, script) => {
                assert!(script.lines().count() < 30);
                lab.write(prose.rsplit('`').nth(1).unwrap(), script);
            }
        }
    }
    assert_eq!(lab.rimlab(&["runs"]).stdout.matches("PASS").count(), 3);
}

/// Without its figures and its spacing, which change with the simulator's noise.
fn wording(text: &str) -> String {
    text.replace(|c: char| c.is_ascii_digit() || " .-+".contains(c), "")
}

/// Saves the files that a guide gives, and runs its commands.
fn follow(lab: &Lab, guide: &str) {
    let text = page(guide);
    let parts: Vec<&str> = text.split("```").collect();
    for [prose, block] in parts.as_chunks::<2>().0 {
        let (language, content) = block.split_once('\n').unwrap();
        if let Some((_, name)) = prose.rsplit_once("Save this as `") {
            lab.write(name.split('`').next().unwrap(), content);
        }
        for session in content
            .split("$ rimlab ")
            .skip(1)
            .filter(|_| language == "console")
        {
            let (command, shown) = session.split_once('\n').unwrap();
            let outcome = lab.rimlab(&command.split(' ').collect::<Vec<_>>());
            assert_ne!(outcome.status, Some(2), "{command}: {}", outcome.stderr);
            for line in shown.lines().filter(|line| *line != "…") {
                assert!(
                    wording(&outcome.stdout).contains(&wording(line)),
                    "{guide}: {line}\n{}",
                    outcome.stdout
                );
            }
        }
    }
}

#[test]
fn the_guides_commands_print_what_the_guides_show() {
    let lab = Lab::new();
    for guide in [
        "first-bench",
        "compliance-plan",
        "shared-site",
        "new-instrument",
        "troubleshooting",
    ] {
        follow(&lab, &format!("docs/guides/{guide}.md"));
    }
}

#[test]
fn every_message_under_troubleshooting_is_one_of_rimlabs() {
    let mut sources = String::new();
    for folder in ["src", "stdlib"] {
        for file in rimlab::formats::files_below(&repository(folder), |_| true).unwrap() {
            sources.push_str(&page(&format!("{folder}/{file}")));
        }
    }
    let guide = page("docs/guides/troubleshooting.md");
    let messages: Vec<&str> = guide
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('`').next())
        .collect();
    assert!(messages.len() > 20);
    for message in messages {
        assert!(sources.contains(message), "{message}");
    }
}

#[test]
fn every_link_between_the_pages_leads_to_a_file_and_a_heading() {
    for path in pages() {
        let text = page(&path);
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                repository(&path)
            } else {
                repository(&path).with_file_name(file)
            };
            let slug = |line: &str| {
                line.trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
            };
            let has_anchor = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && slug(line) == anchor)
            };
            assert!(
                target.exists() && (anchor.is_empty() || has_anchor()),
                "{path}: {link}"
            );
        }
    }
}

#[test]
fn imports_run_one_way_as_the_architecture_says() {
    let architecture = page("docs/architecture.md");
    let rows = architecture
        .lines()
        .filter(|line| line.starts_with("| ") && line[2..].starts_with(char::is_numeric))
        .rev();
    let order: Vec<&str> = rows
        .flat_map(|row| row.split('|').nth(2).unwrap().split(','))
        .map(|name| name.trim_matches([' ', '`']))
        .collect();
    let rank = |module: &str| order.iter().position(|known| *known == module);
    for file in rimlab::formats::files_below(&repository("src"), |_| true).unwrap() {
        let Some(module) = file
            .strip_suffix(".rs")
            .and_then(|path| path.split('/').next())
            .filter(|name| !["lib", "main"].contains(name))
        else {
            continue;
        };
        let own = rank(module).unwrap_or_else(|| panic!("{module} is not in the table"));
        for path in page(&format!("src/{file}")).split("crate::").skip(1) {
            // A group has a module at the start of each of its items.
            let mut depth = 0;
            let group = path.chars().map_while(|c| {
                depth += i32::from(c == '{') - i32::from(c == '}');
                (depth > 0).then_some(if depth == 1 { c } else { ' ' })
            });
            let items = if path.starts_with('{') {
                group.skip(1).collect()
            } else {
                path.lines().next().unwrap().replace(',', " ")
            };
            let used = items
                .split(',')
                .filter_map(|item| item.trim().split(|c: char| !c.is_alphanumeric()).next());
            used.for_each(|used| {
                assert!(
                    rank(used).is_none_or(|rank| rank <= own),
                    "src/{file} uses {used}"
                )
            });
        }
    }
}

#[test]
fn a_journal_of_format_1_gives_its_reports() {
    let lab = Lab::new();
    lab.write(
        "old/journal.jsonl",
        page("tests/samples/journal/format_1.jsonl"),
    );
    lab.rimlab(&["report", "old", "--format", "pdf"]).ends(0);
    let result: Value =
        serde_json::from_slice(&fs::read(lab.path("old/result.json")).unwrap()).unwrap();
    assert!(result["verdict"] == "pass" && result["outputs"]["offset_hz"] == 1e6);
    assert_eq!(
        fs::read_to_string(lab.path("old/data/spectrogram.csv"))
            .unwrap()
            .lines()
            .count(),
        5
    );
}
