//! Diagrams from elsewhere, in each form that `recognize` takes.

use std::fs;

use serde_json::{Value, json};

use crate::{
    files::sample,
    lab::{Lab, repository},
};

/// A sweep of the paper's bench: f1 in MHz with its levels, and the columns.
struct Sweep {
    lab: Lab,
    rows: Vec<(f64, Vec<f64>)>,
    columns: Vec<f64>,
}

impl Sweep {
    fn new() -> Self {
        let lab = Lab::new();
        let matrix = lab
            .run(&["sftt", "--set", "f1_points=41"])
            .ends(0)
            .file("data/spectrogram.csv");
        lab.write("matrix.csv", &matrix);
        let numbers = |line: &str| {
            line.split(',')
                .filter_map(|cell| cell.parse().ok())
                .collect::<Vec<f64>>()
        };
        let rows = matrix
            .lines()
            .skip(1)
            .map(numbers)
            .map(|row| (row[0] / 1e6, row[1..].to_vec()))
            .collect();
        Self {
            lab,
            rows,
            columns: numbers(matrix.lines().next().unwrap()),
        }
    }

    fn write_table(&self, name: &str, keep: impl Fn(&[f64], usize) -> bool) {
        let rows = self.rows.iter().rev().flat_map(|(f1, levels)| {
            let kept = (0..levels.len()).filter(|&index| keep(levels, index));
            kept.map(move |index| format!("{f1}e6,{},{}\n", self.columns[index], levels[index]))
        });
        self.lab.write(
            name,
            format!("f1_hz,fr_hz,level_dbm\n{}", rows.collect::<String>()),
        );
    }

    fn write_folder(&self, name: impl Fn(usize, f64) -> String) {
        for (index, (f1, levels)) in self.rows.iter().enumerate() {
            let points = self
                .columns
                .iter()
                .zip(levels)
                .map(|(hz, dbm)| format!("{hz},{dbm}\n"));
            self.lab.write(
                &name(index, *f1),
                format!("Hz,dBm\n{}", points.collect::<String>()),
            );
        }
    }

    fn recognize(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(
            &self
                .lab
                .rimlab(&[&["recognize", "--json"], arguments].concat())
                .ends(0)
                .stdout,
        )
        .unwrap()
    }
}

fn names(found: &Value, least_dbm: f64) -> Vec<Value> {
    let strong = found["components"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|line| line["level_dbm"].as_f64().unwrap() > least_dbm);
    strong
        .map(|line| json!([line["z1"], line["z3"], line["z_spurs"]]))
        .collect()
}

#[test]
fn a_long_table_and_a_folder_of_traces_give_what_the_matrix_gives() {
    let sweep = Sweep::new();
    let whole = sweep.recognize(&["matrix.csv"]);
    assert!(names(&whole, -62.0).len() >= 16);
    sweep.write_table("long.csv", |_, _| true);
    sweep.write_folder(|index, f1| format!("named/{index}_tx2GHz_f1={f1}MHz.csv"));
    sweep.write_folder(|index, _| format!("counted/Trace{index}.csv"));
    sweep.lab.write("named/screen.png", "not a trace");
    let list = sweep
        .rows
        .iter()
        .enumerate()
        .rev()
        .map(|(index, (f1, _))| format!("Trace{index}.csv;{f1}\n"));
    sweep.lab.write(
        "counted/list.csv",
        format!("File;f1 (MHz)\n{}", list.collect::<String>()),
    );
    for arguments in [
        &["long.csv"][..],
        &["named"],
        &["counted", "--f1", "counted/list.csv"],
    ] {
        assert_eq!(sweep.recognize(arguments), whole, "{arguments:?}");
    }
    fs::remove_file(sweep.lab.path("counted/list.csv")).unwrap();
    assert_eq!(
        sweep.recognize(&["counted", "--f1", "1.8GHz..2.2GHz"]),
        whole
    );
    sweep
        .lab
        .rimlab(&["recognize", "counted"])
        .ends(2)
        .says("do not tell the interferer's frequency");
    sweep
        .lab
        .rimlab(&["recognize", "counted", "--f1", "1GHz,2GHz"])
        .ends(2)
        .says("2 values of f1 for 41 traces");
    let script = r#"output("found", recognize(load_diagram("counted", #{ f1: linspace(1.8.GHz, 2.2.GHz, 41) })));"#;
    assert_eq!(
        names(&sweep.lab.script(script).ends(0).output("found"), -200.0),
        names(&whole, -200.0)
    );
}

#[test]
fn the_peaks_alone_name_the_same_strong_lines_and_no_false_one() {
    let sweep = Sweep::new();
    let whole = sweep.recognize(&["matrix.csv"]);
    let is_summit = |levels: &[f64], i: usize| {
        levels[i.saturating_sub(2)..levels.len().min(i + 3)]
            .iter()
            .all(|&dbm| dbm <= levels[i])
    };
    sweep.write_table("peaks.csv", |levels, i| {
        levels[i] > -64.0 && is_summit(levels, i)
    });
    sweep.write_table("above.csv", |levels, i| levels[i] > -64.0);
    for name in ["peaks.csv", "above.csv"] {
        let found = sweep.recognize(&[name]);
        assert!(
            names(&whole, -58.0)
                .iter()
                .all(|line| names(&found, -200.0).contains(line)),
            "{found}"
        );
        assert!(
            names(&found, -200.0)
                .iter()
                .all(|line| names(&whole, -200.0).contains(line)),
            "{found}"
        );
    }
}

#[test]
fn many_files_give_one_report_and_a_bad_one_does_not_stop_the_others() {
    let lab = Lab::new();
    lab.write("<a>.csv", sample("peaks.csv"));
    lab.write("b.csv", sample("matrix.csv"));
    lab.write("c.csv", sample("plain.csv"));
    let outcome = lab
        .rimlab(&[
            "recognize",
            "<a>.csv",
            "c.csv",
            "b.csv",
            "--json",
            "--report",
            "out",
        ])
        .ends(2);
    let found: Value =
        serde_json::from_str(&outcome.says("c.csv: it is a single trace").stdout).unwrap();
    assert_eq!(
        names(&found[0], -200.0),
        [json!([1, 0, []]), json!([0, 1, []]), json!([-1, 2, []])]
    );
    assert!(found[1]["error"].is_string() && found[2]["file"] == "b.csv");
    let report = fs::read_to_string(lab.path("out/report.html")).unwrap();
    assert!(
        report.contains("&lt;a&gt;.csv")
            && !report.contains("<a>.csv")
            && report.contains("c.csv is left out")
    );
    lab.rimlab(&["report", "out", "--format", "pdf"]).ends(0);
    lab.rimlab(&["verify", "out"]).ends(0);
    lab.rimlab(&["resume", "out"]).ends(2);
}

#[test]
#[ignore = "needs the reference data"]
fn a_measured_mixers_peaks_give_the_products_that_its_authors_labelled() {
    let data = repository("../shared/data");
    let expected: Value =
        serde_json::from_slice(&fs::read(data.join("expected.json")).unwrap()).unwrap();
    let labelled = expected["peaks/ltc5553.csv"]["products"]
        .as_array()
        .unwrap()
        .iter();
    let mut labelled: Vec<Value> = labelled
        .map(|product| json!([product["z1"], product["z3"], []]))
        .collect();
    let file = data.join("peaks/ltc5553.csv").display().to_string();
    let found = Lab::new()
        .rimlab(&["recognize", &file, "--carrier", "5.55GHz", "--json"])
        .ends(0)
        .stdout;
    let mut found = names(&serde_json::from_str(&found).unwrap(), -200.0);
    [&mut found, &mut labelled]
        .into_iter()
        .for_each(|names| names.sort_by_key(Value::to_string));
    assert_eq!(found, labelled);
}
