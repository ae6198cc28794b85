//! What release 48af4e3 wrote still opens, and what was written for it still runs.

use std::fs::{self, File};

use serde_json::Value;

use crate::lab::{Lab, Outcome, assert_near, repository};

/// A folder with the release's runs, scripts, saved model and project. `tests/releases/make` made them.
fn released() -> Lab {
    let lab = Lab::new();
    let archive = File::open(repository("tests/releases/48af4e3.tar.gz")).unwrap();
    tar::Archive::new(flate2::read::GzDecoder::new(archive))
        .unpack(lab.path(""))
        .unwrap();
    lab
}

fn stored_result(lab: &Lab, run: &str) -> Value {
    serde_json::from_slice(&fs::read(lab.path(&format!("runs/{run}/result.json"))).unwrap())
        .unwrap()
}

fn replay(lab: &Lab, run: &str, out: &str, arguments: &[&str]) -> Outcome {
    let mut command = lab.command(&["replay", &format!("runs/{run}"), "--out", out]);
    lab.spawn(command.args(arguments), out).finish()
}

#[test]
fn its_runs_verify_and_give_their_reports() {
    let lab = released();
    for run in ["runs/offset", "runs/offset-rs", "runs/tia603"] {
        lab.rimlab(&["verify", run]).ends(0);
    }
    for run in ["runs/offset", "runs/tia603", "runs/sftt"] {
        lab.rimlab(&["report", run]).ends(0);
        lab.rimlab(&["report", run, "--format", "pdf"]).ends(0);
    }
    lab.rimlab(&["verify", "runs/tia603"]).ends(0);
    assert_eq!(
        lab.rimlab(&["runs"]).ends(0).stdout.matches("PASS").count(),
        3
    );
    lab.rimlab(&["compare", "runs/offset", "runs/offset-rs"])
        .ends(0);
}

#[test]
fn its_runs_replay_to_the_same_result() {
    let lab = released();
    for run in ["offset", "offset-rs", "tia603", "sftt"] {
        let (before, again) = (
            stored_result(&lab, run),
            replay(&lab, run, run, &[])
                .ends(0)
                .says("journalled readings")
                .result(),
        );
        for field in ["verdict", "tests", "outputs"] {
            assert_eq!(again[field], before[field], "{field} of {run}");
        }
    }
}

#[test]
fn its_runs_replay_under_another_limit() {
    let lab = released();
    let script = fs::read_to_string(lab.path("runs/offset/scripts/offset.rhai")).unwrap();
    lab.write("strict.rhai", script.replace("min: 40.dB", "min: 60.dB"));
    replay(&lab, "offset", "again", &["--script", "strict.rhai"]).ends(1);
}

#[test]
fn its_runs_resume() {
    let cuts = [
        ("offset", "reading", 1),
        ("tia603", "reading", 25),
        ("sftt", "row", 8),
    ];
    for (run, event, count) in cuts {
        let lab = released();
        let (before, folder) = (stored_result(&lab, run), format!("runs/{run}"));
        let path = lab.path(&format!("{folder}/journal.jsonl"));
        let journal = fs::read_to_string(&path).unwrap();
        let (cut, _) = journal
            .match_indices(&format!(r#""event":"{event}""#))
            .nth(count)
            .unwrap();
        fs::write(path, &journal[..cut]).unwrap();
        let resumed = lab
            .spawn(&mut lab.command(&["resume", &folder]), &folder)
            .finish()
            .ends(0);
        assert_eq!(resumed.result()["verdict"], before["verdict"], "{run}");
        if let Some(db) = before["outputs"]["attenuation_db"].as_f64() {
            assert_near(resumed.number("attenuation_db"), db, 0.3);
        }
    }
}

#[test]
fn its_saved_model_and_its_lock_file_open() {
    let lab = released();
    let predict = [
        "predict",
        "model.json",
        "--f1",
        "2051MHz",
        "--level",
        "-10dBm",
    ];
    // 2 × 2000 MHz − 2051 MHz.
    lab.rimlab(&predict).ends(0).says("1.949 GHz");
    let lock = fs::read(lab.path("project/rimlab.lock")).unwrap();
    let notch = [
        "run",
        "response/notch",
        "--bench",
        "../examples/response/tests/bench.yaml",
    ];
    for arguments in [&["lib", "sync"][..], &notch] {
        lab.spawn(lab.command(arguments).current_dir(lab.path("project")), "")
            .finish()
            .ends(0);
    }
    assert_eq!(fs::read(lab.path("project/rimlab.lock")).unwrap(), lock);
}

/// Each of the release's procedures must end as today's of the same name does.
fn run_copies(lab: &Lab) {
    for script in fs::read_dir(lab.path("scripts")).unwrap() {
        let file = script.unwrap().file_name().into_string().unwrap();
        let (copy, today) = (
            lab.run(&[&format!("scripts/{file}")]),
            lab.run(&[file.trim_end_matches(".rhai")]),
        );
        assert!(
            matches!(today.status, Some(0 | 1)),
            "{file}: {}",
            today.stderr
        );
        let copy = copy.ends(today.status.unwrap());
        let names = |run: &Outcome| {
            run.result()["outputs"]
                .as_object()
                .unwrap()
                .keys()
                .cloned()
                .collect::<Vec<_>>()
        };
        assert!(
            names(&copy).iter().all(|name| names(&today).contains(name)),
            "{file}"
        );
    }
}

#[test]
fn copies_of_its_procedures_run_on_todays_standard_modules() {
    run_copies(&released());
}

#[test]
fn copies_of_its_procedures_run_on_copies_of_its_standard_modules() {
    let lab = released();
    for folder in ["scripts", "stdlib"] {
        for entry in fs::read_dir(lab.path(folder)).unwrap() {
            let path = entry.unwrap().path();
            if let Ok(text) = fs::read_to_string(&path) {
                fs::write(path, text.replace("import \"std/", "import \"../stdlib/")).unwrap();
            }
        }
    }
    run_copies(&lab);
}

#[test]
fn the_tests_of_its_standard_modules_pass_on_todays() {
    released()
        .rimlab(&["test", "stdlib", "examples/response"])
        .ends(0);
}
