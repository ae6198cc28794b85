//! Quantities, parameters, imports, deferred work, and how mistakes are shown.

use serde_json::json;

use crate::lab::{Lab, RADIO};

#[test]
fn quantities_follow_their_algebra() {
    let lab = Lab::new();
    let cases = [
        ("2.GHz + 75.kHz", "2.000075 GHz"),
        ("17.dBm - -3.dBm", "20 dB"),
        ("- 30.dBm", "-30 dBm"),
        ("3.dB + 1.W", "33 dBm"),
        ("2 * 935.2.MHz / 4", "467.6 MHz"),
        ("2.GHz / 500.MHz", "4.0"),
        ("(2.GHz).MHz", "2000.0"),
        ("power_sum([0.dBm, 0.dBm])", "3.01 dBm"),
        ("[1.dB, 5.dB, 2.dB].max()", "5 dB"),
        (
            "steps(0.dBm, -1.dBm, 0.4.dB)",
            "[0 dBm, -0.4 dBm, -0.8 dBm]",
        ),
        ("sqrt(4) + log10(100)", "4.0"),
        ("\"at \" + 200.ms", "at 200 ms"),
        ("1.dB == ()", "false"),
    ];
    let script: String = cases
        .iter()
        .map(|(expression, _)| format!("print({expression});\n"))
        .collect();
    let outcome = lab.script(&script).ends(0);
    assert_eq!(
        outcome.stdout.lines().take(cases.len()).collect::<Vec<_>>(),
        cases.map(|(_, printed)| printed)
    );
}

#[test]
fn mistakes_are_shown_at_their_line_with_what_to_write() {
    let lab = Lab::with_bench(RADIO);
    let cases = [
        (3, "let x = 3.dBm + 4.dBm;", "level + 3.dB"),
        (3, "if 3.dBm > 2 {}", "`2.dBm`"),
        (
            3,
            "if 3.dBm > 2.GHz {}",
            "cannot compare a level and a frequency",
        ),
        (3, "if () < 2.GHz {}", "cannot take nothing"),
        (
            3,
            "let g = generator(\"interferer\"); g.level = 5;",
            "`5.dBm`",
        ),
        (
            3,
            "let g = generator(\"interferer\"); g.level = 2.GHz;",
            "must be a level, not a frequency",
        ),
        (3, "generator(\"interfere\");", "did you mean `interferer`?"),
        (3, "generator(\"analyzer\");", "is not a generator"),
        (
            2,
            "let sa = analyzer(\"analyzer\"); sa.rwb = 1.kHz;",
            "did you mean `rbw`?",
        ),
        (
            3,
            "let sa = analyzer(\"analyzer\"); sa.detector = \"top\";",
            "`peak`",
        ),
        (3, "action(\"pad_inn\");", "did you mean `pad_in`?"),
        (2, "chekc(\"a\", true);", "did you mean `check`?"),
        (2, "print(transmitter().frequncy);", "frequncy"),
        (3, "prompt(\"Connect the load\");", "no terminal"),
        (2, "let f = 2 GHz;", "`2.GHz`"),
        (2, "let f = 2.5GHz;", "`2.5.GHz`"),
        (
            2,
            "import \"std/diagam\" as d;",
            "did you mean `std/diagram`?",
        ),
        (2, "import \"nowhere\" as d;", "no module `nowhere`"),
    ];
    for (status, mistake, help) in cases {
        lab.script(&format!("// A comment.\n{mistake}\n"))
            .ends(status)
            .says("t.rhai:2:")
            .says(mistake)
            .says(help);
    }
}

#[test]
fn an_error_in_an_import_shows_its_own_file_and_the_calls_that_led_there() {
    let lab = Lab::new();
    lab.write(
        "lib/outer.rhai",
        "import \"inner\" as inner;\nfn start() {\n    inner::fail()\n}",
    );
    lab.write("lib/inner.rhai", "fn fail() {\n\n    1.dBm + 1.dBm\n}");
    let outcome = lab
        .script("import \"lib/outer\" as outer;\nouter::start();")
        .ends(3);
    let outcome = outcome
        .says("inner.rhai:3:11")
        .says("in `fail`, called at lib")
        .says("outer.rhai:3:")
        .says("in `start`, called at t.rhai:2:");
    assert!(
        outcome.file("scripts/inner.rhai").contains("fn fail")
            && outcome.file("report.html").contains("inner.rhai:3:11")
    );
}

#[test]
fn cycles_and_runaway_recursion_are_errors_and_not_crashes() {
    let lab = Lab::new();
    lab.write("a.rhai", "import \"b\" as b;");
    lab.write("b.rhai", "import \"./a\" as a;");
    lab.script("import \"a\" as a;")
        .ends(2)
        .says("a.rhai → b.rhai → a.rhai");
    lab.script("import \"t\" as me;").ends(2).says("cycle");
    lab.write(
        "computed.rhai",
        "let name = \"computed\"; import name as again;",
    );
    lab.script("import \"computed\" as c;")
        .ends(3)
        .says("cycle");
    lab.script("fn f(n) { f(n + 1) }\nf(0);")
        .ends(3)
        .says("nested more than");
    lab.script("fn f(n) { if n > 50 { throw n; } f(n + 1) }\nf(0);")
        .ends(3)
        .says("and 42 more calls");
    lab.script("fn f(n) { test \"t\" { [n].map(|n| f(n + 1)); } }\nf(0);")
        .ends(3)
        .says("nested more than");
    lab.script(&format!(
        "let x = {}1{};",
        "(".repeat(5000),
        ")".repeat(5000)
    ))
    .ends(2)
    .says("t.rhai:1:");
    lab.script("let a = []; for i in 0..100 { a = [a]; } output(\"a\", a);")
        .ends(3)
        .says("nested");
}

#[test]
fn deferred_work_runs_last_first_on_every_path_even_from_a_module_or_after_one_fails() {
    let lab = Lab::new();
    lab.write(
        "m.rhai",
        "fn say(x) { print(x); }\nfn later(x) { defer(|| say(x)); }",
    );
    let deferred = r#"import "m" as m; defer(|| m::say("third")); m::later("second"); defer(|| print("first"));"#;
    for (status, ending) in [
        (0, ""),
        (0, "exit();"),
        (3, "throw \"x\";"),
        (1, "require(\"r\", false);"),
        (3, "defer(|| { throw \"x\"; });"),
    ] {
        assert!(
            lab.script(&format!("{deferred}{ending}"))
                .ends(status)
                .stdout
                .starts_with("first\nsecond\nthird\n"),
            "{ending}"
        );
    }
}

#[test]
fn parameters_are_read_as_their_defaults_type_and_refused_before_the_run_if_wrong() {
    let lab = Lab::new();
    lab.write(
        "t.rhai",
        r#"//! A title.
        let all = [param("f", 1.MHz, "A frequency", #{ max: 3.GHz }), param("level", 0.dBm), param("n", 3), param("on", false),
                   param("mode", "a", "", #{ choices: ["a", "b"] }), param("list", [], "", #{ unit: "Hz" })];
        output("all", all);
        param("late", 1, "After the bench is needed");"#,
    );
    let set = [
        "f=2e9",
        "level=-30 dBm",
        "n=1e3",
        "on=true",
        "mode=b",
        "list=1 kHz, 2MHz",
    ]
    .map(|setting| ["--set", setting]);
    let outcome = lab.run(&[&["t.rhai"], set.as_flattened()].concat()).ends(0);
    assert_eq!(
        outcome.output("all"),
        json!([2e9, -30.0, 1000, true, "b", [1e3, 2e6]])
    );
    let wrong = [
        ("f=5 dBm", "is a level"),
        ("f=4GHz", "at most 3 GHz"),
        ("level=5", "5 dBm"),
        ("n=2.5", "whole"),
        ("mode=c", "a, b"),
        ("levle=1", "`level`"),
    ];
    for (setting, help) in wrong {
        assert!(
            !lab.run(&["t.rhai", "--set", setting])
                .ends(2)
                .says(help)
                .folder
                .exists()
        );
    }
    lab.rimlab(&["run", "t.rhai", "--help"])
        .ends(0)
        .says("A title.")
        .says("1 MHz")
        .says("After the bench is needed");
    lab.rimlab(&["list"]).ends(0).says("sftt");
    lab.rimlab(&["run", "sfft"])
        .ends(2)
        .says("did you mean `sftt`?");
}

#[test]
fn traces_and_diagrams_can_be_indexed_sliced_saved_plotted_and_loaded() {
    let lab = Lab::new();
    let outcome = lab.script(
        r#"action("transmitter_on");
        const sa = analyzer("analyzer");
        const source = generator("interferer");
        source.level = 0.dBm;
        source.on();
        let diagram = spectrogram(source, sa, linspace(1.95.GHz, 2.05.GHz, 11));
        let part = diagram.slice(#{ f1_start: 2.02.GHz, stop: 2.GHz });
        let trace = part[-1].slice(1.9.GHz, 1.96.GHz);
        let rows = 0;
        for row in part { for point in row.points { if point.frequency == 2.GHz { rows += 1; } } }
        output("found", [rows, part.columns.len, trace.peak.frequency, diagram.level_at(2.05.GHz, 1.95.GHz) == trace.peak.level]);
        save("../part", part); save("trace", trace); save("table", ["f", "note"], [[1.kHz, "=1+1"]]);
        plot(part); plot(trace); plot([1, 2], [3.dB, ()]);"#,
    );
    let outcome = outcome.ends(0);
    assert_eq!(outcome.output("found"), json!([4, 501, 1.95e9, true]));
    assert_eq!(outcome.file("data/table.csv"), "f,note\n1000,'=1+1\n");
    assert!(
        outcome
            .file("data/trace.csv")
            .starts_with("frequency_hz,level_dbm\n1900000000,")
    );
    assert_eq!(
        std::fs::read_dir(outcome.folder.join("plots"))
            .unwrap()
            .count(),
        8
    );
    assert_eq!(
        lab.script(r#"output("rows", load_diagram("run-0/data/part.npz").len);"#)
            .output("rows"),
        4
    );
}
