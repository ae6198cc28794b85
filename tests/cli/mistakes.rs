//! `rimlab check`: what newcomers get wrong, and what must not be taken for wrong.

use serde_json::{Value, json};

use crate::lab::{Lab, RADIO, repository};

const OPENING: &str = "import \"std/transmitter\" as tx;\nlet g = generator(\"interferer\");\nlet sa = analyzer(\"analyzer\");\nlet offset = 75.kHz;\n";

const MISTAKES: &[(&str, &str)] = &[
    ("let f = 2 GHz;", "`2.GHz`"),
    ("let f = 2GHz;", "`2.GHz`"),
    ("g.level = -30 dBm;", "`30.dBm`"),
    ("let f = 2.Ghz;", "did you mean `GHz`?"),
    ("let f = 2 * GHz;", "as in `2.GHz`"),
    ("g.level = 5;", "`5.dBm`"),
    ("g.level = 2.GHz;", "must be a level, not a frequency"),
    ("g.level = -30.dB;", "must be a level, not a ratio"),
    ("let total = 3.dBm + 4.dBm;", "power_sum"),
    ("if offset > 50 {}", "`50.Hz`"),
    ("wait(2);", "`2.s`"),
    ("g.level = 25.dBm;", "max_level"),
    ("generator(\"interfere\");", "did you mean `interferer`?"),
    ("generator(interferer);", "in quotes"),
    ("action(\"pad_inn\");", "did you mean `pad_in`?"),
    (
        "import \"std/validty\" as v;",
        "did you mean `std/validity`?",
    ),
    ("import \"validity\" as v;", "did you mean `std/validity`?"),
    ("import numpy", "an import is written"),
    ("txx::start();", "did you mean `tx`?"),
    ("tx::strat();", "did you mean `start`?"),
    ("tx.start();", "`tx::`"),
    ("tx::set_power();", "set_power(power)"),
    ("set_power(10.dBm);", "did you mean `tx::set_power`?"),
    ("sa.levl_at(2.GHz);", "did you mean `level_at`?"),
    ("sa.level_at();", "analyzer.level_at(frequency)"),
    (
        "if offset < 0.Hz { g.trace(); }",
        "a generator has no method `trace`",
    ),
    (
        "if offset < 0.Hz { sa.on(); }",
        "an analyzer has no method `on`",
    ),
    ("g.on;", "`on()`"),
    ("g.is_on();", "without brackets"),
    ("g.set_level(0.dBm);", "`.level = …`"),
    ("sa.rwb = 1.kHz;", "did you mean `rbw`?"),
    (
        "print(transmitter().frequncy);",
        "did you mean `frequency`?",
    ),
    ("print(transmitter.frequency);", "`transmitter()`"),
    ("chekc(\"a\", true);", "did you mean `check`?"),
    ("check(\"a\", 1.dB, #{ mni: 0.dB });", "did you mean `min`?"),
    ("check(\"a\", 1.dB, #{ min: 0 });", "`0.dB`"),
    ("check(\"a\", 1.dB, { min: 0.dB });", "`#{`"),
    ("print(ofset);", "did you mean `offset`?"),
    ("print(\"a\", 1);", "join the parts"),
    ("fn f() { offset }", "pass it as an argument"),
    ("const K = 1; fn f() { K }", "`global::K`"),
    ("count = 3;", "`let count = …;`"),
    ("if true { let x = 1; } print(x);", "end of that block"),
    ("let double = |x| 2 * x; double(2);", "`double.call(…)`"),
    ("let switch = 1;", "`switch` is reserved"),
    ("let default = 1;", "`default` is reserved"),
    ("let x = 1", "`;`"),
    ("# a comment", "`//`"),
    ("print('hello');", "double quotes"),
    ("def f():", "`fn name"),
    ("if true and false {}", "`&&`"),
    ("let ok = True;", "did you mean `true`?"),
    ("for (i = 0; i < 3; i += 1) {}", "for i in 0..10"),
    ("let x = .5;", "`0.5`"),
    ("test \"a\" { print(1);", "never closed"),
];

fn findings(lab: &Lab, script: &str) -> Value {
    lab.write("t.rhai", script);
    let outcome = lab.rimlab(&["check", "t.rhai", "--json"]);
    let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(
        outcome.status,
        Some(if report["ok"] == true { 0 } else { 2 })
    );
    report
}

#[test]
fn each_newcomers_mistake_gets_its_line_and_the_way_out() {
    let lab = Lab::with_bench(RADIO);
    let is_missed = |(mistake, help): &&(&str, &str)| {
        let found =
            findings(&lab, &format!("{OPENING}{mistake}\nprint(offset);\n"))["findings"][0].take();
        let text = format!(
            "{} {}",
            found["message"].as_str().unwrap_or_default(),
            found["help"].as_str().unwrap_or_default()
        );
        let is_met = found["line"] == 5 && found["severity"] == "error" && text.contains(help);
        is_met
            .then_some(())
            .ok_or_else(|| println!("{mistake}: {found}"))
            .is_err()
    };
    assert_eq!(MISTAKES.iter().filter(is_missed).count(), 0);
}

#[test]
fn all_are_found_at_once_in_dead_branches_and_modules_and_no_run_starts() {
    let lab = Lab::with_bench(RADIO);
    lab.write("m.rhai", "fn never() {\n    loop { break lvel(1); }\n}");
    let script = "import \"m\" as m;\nlet g = generator(\"interferer\");\nif false { print(`${nope}`); }\nif false { g.level = 5; }\n[1].map(|x| x + y);";
    let found = findings(&lab, script)["findings"].take();
    let places: Vec<String> = found
        .as_array()
        .unwrap()
        .iter()
        .map(|one| {
            format!(
                "{}:{}:{}",
                one["file"].as_str().unwrap(),
                one["line"],
                one["column"]
            )
        })
        .collect();
    assert_eq!(
        places,
        ["t.rhai:3:21", "t.rhai:5:17", "m.rhai:2:18", "t.rhai:4:22"]
    );
    assert!(
        !lab.run(&["t.rhai"])
            .ends(2)
            .says("nope")
            .says("lvel")
            .folder
            .exists()
    );
}

#[test]
fn a_property_after_an_index_is_not_taken_for_one_of_the_index() {
    Lab::new()
        .script(r#"let m = #{ a: [#{ b: [#{ c: 1 }] }] }; let a = m.a; check("c", m.a[0].b[0].c + a[0].b[0].c == 2);"#)
        .ends(0);
}

#[test]
fn sound_scripts_raise_nothing() {
    let lab = Lab::new();
    let script = r#"
        fn twice(x) { 2 * x } fn bump() { this += 1; } fn peek() { outer } fn late() { tx::carrier() } const K = 2; fn k() { global::K }
        import "std/transmitter" as tx;
        let outer = 1; outer.bump(); peek!(); let unit = #{ gain: || 3, z: 1 }; unit.gain(); unit.added = 2; print(unit.added);
        print([1, 2].map(twice)); let f = Fn("twice"); f.call(1); for (x, i) in [1] { let c = |y| |z| x + y + z + i + outer; }
        try { throw 1; } catch (error) { print(error); } test "a" { let inner = 1; print(inner + outer); }
        if has_role("meter") { instrument("meter"); } print(switch outer { 1 => 2, _ => outer }); print(1 in [1]); print("a".len + (5).abs() + (2.5).floor);
        let level = 5; level = 0.dBm; let g = generator("interferer"); g.level = level; g.frequency = −1.MHz + 2.GHz;"#;
    assert_eq!(findings(&lab, script)["findings"], json!([]));
    for entry in std::fs::read_dir(repository("scripts")).unwrap() {
        let path = entry.unwrap().path();
        lab.rimlab(&["check", path.file_stem().unwrap().to_str().unwrap()])
            .ends(0)
            .says("nothing was found");
    }
}

#[test]
fn the_dry_run_of_a_real_bench_gives_time_levels_and_steps_and_connects_to_nothing() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = |index: u8| {
        format!(
            "\"TCPIP0::127.0.0.{index}::{}::SOCKET\"",
            listener.local_addr().unwrap().port()
        )
    };
    let lab = Lab::with_bench(&format!(
        "transmitter: {{frequency: 450 MHz, power: 40 dBm}}\ninstruments:\n  interferer: {{address: {}, max_level: 13 dBm, path_loss: 2 dB, setup: ':ODD 1'}}\n  \
         analyzer: {{address: {}, path_loss: 40 dB}}\n  oven: {{address: {}, driver: scpi}}\nactions:\n  heat: {{instrument: oven, send: 'TEMP 55', settle: 10 min}}\n",
        address(1),
        address(2),
        address(3)
    ));
    let report = findings(
        &lab,
        r#"action("transmitter_on"); action("heat"); prompt("Close the door"); instrument("oven").query("TEMP?");
        let g = generator("interferer"); g.level = 10.dBm; g.level = 0.dBm; g.on(); g.level = 3.dBm; g.level = 1.dBm; wait(20.s);
        require("carrier", analyzer("analyzer").level_at(450.MHz), #{ min: 39.dBm });"#,
    );
    let dry_run = &report["dry_run"];
    assert_eq!(report["findings"], json!([]));
    assert!(
        (620.0..622.0).contains(&dry_run["seconds"].as_f64().unwrap()),
        "{dry_run}"
    );
    assert_eq!(
        dry_run["highest_levels"],
        json!([{"role": "interferer", "port_dbm": 3.0, "generator_dbm": 5.0}])
    );
    assert_eq!(
        dry_run["operator_steps"],
        json!([
            "Switch the transmitter on",
            "Close the door",
            "Switch the transmitter off"
        ])
    );
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err() && !lab.path("runs").exists());
}

#[test]
fn parameters_come_from_a_file_and_a_late_one_is_checked_before_the_run() {
    let lab = Lab::new();
    lab.write("t.rhai", r#"wait(1.s); output("all", [param("f", 1.MHz, "", #{ max: 1.GHz }), param("name", ""), param("list", [1.dB]), param("n", 1)]);"#);
    lab.write("a.yaml", "f: 2 MHz\nname: 007\nlist: [3 dB, 4]\nn: 2\n");
    assert_eq!(
        lab.run(&["t.rhai", "--params", "a.yaml", "--set", "n=3"])
            .ends(0)
            .output("all"),
        json!([2e6, "007", [3.0, 4.0], 3])
    );
    for (wrong, help) in [
        ("f: 2 GHz", "at most 1 GHz"),
        ("f: 2 dBm", "is a level"),
        ("nmae: x", "`name`"),
        ("f:", "needs a value"),
    ] {
        lab.write("a.yaml", format!("n: 1\n{wrong}\n"));
        assert!(
            !lab.run(&["t.rhai", "--params", "a.yaml"])
                .ends(2)
                .says(help)
                .says("a.yaml:2:")
                .folder
                .exists()
        );
    }
}
