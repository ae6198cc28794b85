//! One conformance test for every family, and families of the user's own.

use std::fs;

use serde_json::Value;

use crate::{
    lab::{Lab, RADIO, assert_near, repository},
    left_over::bench_with,
    sftt::table_one,
};

/// The names of the embedded families that have this section.
fn families(section: &str) -> Vec<String> {
    let files = fs::read_dir(repository("families"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let of_class = files.filter(|path| {
        fs::read_to_string(path)
            .unwrap()
            .contains(&format!("\n{section}:"))
    });
    let mut names: Vec<String> = of_class
        .map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned())
        .collect();
    names.sort();
    names
}

/// Every analyzer family and every generator family, in as few benches as that takes.
pub fn pairs() -> Vec<(String, String)> {
    let (analyzers, generators) = (families("analyzer"), families("generator"));
    assert!(analyzers.len() >= 5 && generators.len() >= 5);
    let count = analyzers.len().max(generators.len());
    analyzers
        .into_iter()
        .cycle()
        .zip(generators.into_iter().cycle())
        .take(count)
        .collect()
}

const CONFORMANCE: &str = r#"
    let g = generator("interferer"); let sa = analyzer("analyzer");
    g.frequency = 900.000125.MHz; g.level = -7.3.dBm; g.on();
    output("frequency", g.frequency); output("level", g.level); output("on", g.is_on);
    action("transmitter_on");
    sa.configure(#{ start: 930.MHz, stop: 940.MHz, points: 1501, rbw: 300.kHz, averages: 2 });
    let trace = sa.trace();
    output("frequencies", trace.frequencies); output("points", sa.points); output("rbw", sa.rbw);
    output("peak", trace.peak.level); output("peak_at", trace.peak.frequency);
    sa.configure(#{ center: 935.2.MHz, span: 0.Hz, averages: 1 });
    output("zero_span", sa.trace().peak.level);
    g.off(); output("off", !g.is_on); g.on();
"#;

#[test]
fn from_a_dirty_state_every_family_is_recognized_sets_reads_back_measures_and_switches_off() {
    for (analyzer, generator) in pairs() {
        let lab = Lab::new();
        let dirty = bench_with("left_over: [all]", "left_over: [all]");
        let served = lab.serve(
            Some(&dirty),
            &["--dialect", &analyzer, "--dialect", &generator],
        );
        let run = lab.script(CONFORMANCE).ends(0);
        let drivers: Vec<Value> = run.result()["instruments"]
            .as_array()
            .unwrap()
            .iter()
            .map(|i| i["driver"].clone())
            .collect();
        assert_eq!(drivers, [generator.as_str(), analyzer.as_str(), "scpi"]);
        assert_eq!(
            (
                run.number("frequency"),
                run.number("level"),
                run.number("rbw")
            ),
            (900_000_125.0, -7.3, 300e3)
        );
        assert_eq!(
            (run.output("on"), run.output("off")),
            (true.into(), true.into())
        );
        let frequencies: Vec<f64> = serde_json::from_value(run.output("frequencies")).unwrap();
        assert!(
            frequencies.len() >= 1501 && run.output("points") == frequencies.len(),
            "{analyzer}"
        );
        let step = 10e6 / (frequencies.len() - 1) as f64;
        (0..)
            .zip(&frequencies)
            .for_each(|(i, &hz)| assert_near(hz, 930e6 + step * f64::from(i), 1.0));
        assert_near(run.number("peak"), 17.0, 0.3);
        assert_near(run.number("zero_span"), 17.0, 0.3);
        assert_near(run.number("peak_at"), 935.2e6, 30e3);
        assert_eq!(
            served.client("interferer").query("OUTP?"),
            "0",
            "{generator}"
        );
        lab.rimlab(&["doctor"]).ends(0);
    }
}

#[test]
fn every_family_gives_table_one() {
    let paper = fs::read_to_string(repository("examples/paper.yaml")).unwrap();
    let tables = pairs().into_iter().map(|(analyzer, generator)| {
        let name = |bench: String, (role, family): (&str, &String)| {
            let (before, after) = bench.split_once(&format!("\n  {role}:")).unwrap();
            format!(
                "{before}\n  {role}:{}",
                after.replacen(
                    "address: SIM",
                    &format!("address: SIM, driver: {family}"),
                    1
                )
            )
        };
        let roles = [
            ("analyzer", &analyzer),
            ("interferer", &generator),
            ("carrier", &generator),
            ("spur", &generator),
        ];
        let run = Lab::with_bench(&roles.into_iter().fold(paper.clone(), name))
            .run(&["sftt"])
            .ends(0);
        if analyzer == "siglent-ssa" {
            assert!(
                run.file("report.html")
                    .contains("1501 points, stitched from 2 sweeps")
            );
        }
        table_one(&run.output("recognition"))
    });
    let tables: Vec<_> = tables.collect();
    assert!(
        tables.iter().all(|table| *table == tables[0]),
        "{tables:#?}"
    );
}

const OWN: &str = "\
format: 1
name: my-source
title: A source of our own
makers: [Keysight, Agilent]
models: [N51]
completion: '*OPC?'
generator: {frequency: 'SOUR:FREQ:CW', level: 'SOUR:POW', output: 'OUTP:STAT', output_words: ['0', '1']}
";

#[test]
fn a_data_file_beside_the_bench_file_adds_a_family() {
    let lab = Lab::new();
    lab.write(
        "rack/bench.yaml",
        format!("families: [own/source.yaml]\n{RADIO}"),
    );
    lab.write(
        "t.rhai",
        r#"let g = generator("interferer"); g.frequency = 1.GHz; g.level = 0.dBm; g.on();"#,
    );
    let run = || lab.run(&["t.rhai", "--bench", "rack/bench.yaml"]);
    run().ends(2).says("own/source.yaml");
    lab.write("rack/own/source.yaml", OWN.replace("level:", "levle:"));
    run().ends(2).says("levle");
    lab.write("rack/own/source.yaml", OWN);
    let done = run().ends(0);
    assert!(
        done.sent("interferer")
            .contains(&"SOUR:FREQ:CW 1000000000".into())
    );
    assert_eq!(
        done.sent("interferer")
            .iter()
            .rfind(|message| !message.ends_with('?'))
            .unwrap(),
        "OUTP:STAT 0"
    );
    assert_eq!(done.file("families/source.yaml"), OWN);
    fs::remove_dir_all(lab.path("rack")).unwrap();
    lab.rimlab(&["replay", "run-2"]).ends(0);
}

#[test]
fn a_slip_in_a_family_file_that_would_give_a_wrong_output_is_refused() {
    for (keys, problem) in [
        ("level: ':POW {MHz}'", "placeholder of another quantity"),
        (
            "level: ':POW', output_words: [ON, OFF]",
            "the word for off first",
        ),
    ] {
        let lab = Lab::with_bench(&format!("families: [own.yaml]\n{}", crate::lab::RADIO));
        lab.write(
            "own.yaml",
            format!(
                "name: own\ntitle: Own\ngenerator: {{frequency: ':FREQ', output: ':OUTP', {keys}}}"
            ),
        );
        lab.script("1").ends(2).says(problem);
    }
}
