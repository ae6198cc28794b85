//! Finding and checking the bench file, and its limits.

use crate::lab::{Lab, RADIO, assert_near};

#[test]
fn a_wrong_bench_file_is_refused_at_its_line() {
    let cases = [
        (
            "max_level: 13 dBm,",
            "max_level: 13 dBm, max_level: 30 dBm,",
            4,
            "duplicate",
        ),
        ("max_level: 13 dBm,", "", 4, "needs `max_level`"),
        ("max_level: 13 dBm", "max_levle: 13 dBm", 4, "max_levle"),
        ("max_level: 13 dBm", "max_level: 13", 4, "`13 dBm`"),
        ("max_level: 13 dBm", "max_level: 13 dB", 4, "is a ratio"),
        (
            "max_level: 13 dBm",
            "max_level: 13 dBm, driver: scpi",
            4,
            "generator",
        ),
        (
            "max_level: 13 dBm",
            "max_level: 13 dBm, allow_raw: off",
            4,
            "bool",
        ),
        ("path_loss: 20 dB", "path_loss: -20 dB", 5, "path_gain"),
        ("path_loss: 20 dB", "max_input: ", 5, ""),
        ("driver: scpi", "driver: spci", 6, "did you mean `scpi`?"),
        (
            "relays: {address: SIM",
            "relays: {address: \"127.0.0.1:5025\"",
            6,
            "SOCKET",
        ),
        (
            "relays: {address: SIM",
            "relays: {address: \"TCPIP::127.0.0.1::1::SOCKET\"",
            6,
            "cannot share",
        ),
        (
            "transmitter_off:",
            "transmiter_off:",
            9,
            "did you mean `transmitter_off`?",
        ),
        (
            "{instrument: relays, send: PAD 1}",
            "{instrument: relay, send: PAD 1}",
            10,
            "did you mean `relays`?",
        ),
        ("send: PAD 1", "send: \"PAD 1\\nTX ON\"", 10, "one line"),
        ("name: Radio", "format: 2", 1, "newer"),
        (
            "name: Radio",
            "simulator: {transmitter: {knee: 0}}",
            1,
            "knee",
        ),
    ];
    for (old, new, line, help) in cases {
        let outcome = Lab::with_bench(&RADIO.replacen(old, new, 1))
            .script("")
            .ends(2)
            .says(&format!("bench.yaml:{line}:"))
            .says(help);
        assert!(!outcome.folder.exists());
    }
}

#[test]
fn the_flag_comes_before_the_environment_which_comes_before_the_folder() {
    let lab = Lab::with_bench(RADIO);
    lab.write("t.rhai", "");
    lab.write("env.yaml", RADIO.replace("Radio", "Environment"));
    lab.write("flag.yaml", RADIO.replace("Radio", "Flag"));
    let stderr = |arguments: &[&str]| {
        String::from_utf8(
            lab.command(arguments)
                .env("RIMLAB_BENCH", "env.yaml")
                .output()
                .unwrap()
                .stderr,
        )
        .unwrap()
    };
    assert!(stderr(&["run", "t.rhai", "--bench", "flag.yaml"]).contains("\"Flag\""));
    assert!(stderr(&["run", "t.rhai"]).contains("\"Environment\""));
    lab.run(&["t.rhai"]).says("\"Radio\"");
    lab.run(&["t.rhai", "--bench", "missing.yaml"])
        .ends(2)
        .says("missing.yaml");
}

#[test]
fn a_decimal_comma_within_braces_is_named_as_the_cause() {
    Lab::with_bench("instruments: {analyzer: {address: SIM, path_loss: 1,5 dB}}")
        .rimlab(&["doctor"])
        .ends(2)
        .says("write the number with a decimal point");
}

#[test]
fn path_loss_is_applied_both_ways() {
    let lab = Lab::with_bench(&format!(
        "{RADIO}simulator: {{circulator: {{isolation: 25 dB}}}}"
    ));
    let outcome = lab.script(
        r#"let g = generator("interferer"); g.frequency = 1234567890.Hz; g.level = 2.dBm; g.on();
        output("leak", analyzer("analyzer").level_at(g.frequency)); output("level", g.level);"#,
    );
    assert!(
        [":POW 3.5", ":FREQ 1234567890"]
            .iter()
            .all(|command| outcome.sent("interferer").contains(&(*command).to_owned()))
    );
    assert_eq!(outcome.number("level"), 2.0);
    assert_near(outcome.number("leak"), 2.0 - 25.0, 0.05);
}

#[test]
fn a_level_over_a_limit_is_refused_before_anything_is_sent() {
    let cases = [
        (
            RADIO.to_owned(),
            "interferer level 16.5 dBm is above its limit of 13 dBm",
            "max_level at bench.yaml:4",
        ),
        (
            RADIO
                .replace("13 dBm", "30 dBm")
                .replace("17 dBm}", "17 dBm, max_reverse_power: 10 dBm}"),
            "15 dBm is above",
            "max_reverse_power at bench.yaml:2",
        ),
        (
            RADIO
                .replace("13 dBm", "30 dBm")
                .replace("20 dB}", "20 dB, max_input: -2 dBm}"),
            "analyzer input -0.88 dBm",
            "max_input at bench.yaml:5",
        ),
    ];
    for (bench, message, help) in cases {
        let lab = Lab::with_bench(&bench);
        let outcome = lab
            .script("let g = generator(\"interferer\");\ng.level = 15.dBm;")
            .ends(3)
            .says(message)
            .says(help)
            .says("t.rhai:2:");
        assert!(
            !outcome
                .sent("interferer")
                .iter()
                .any(|command| command.starts_with(":POW 1"))
        );
        lab.script(r#"let g = generator("interferer"); g.level = g.max_level; g.on();"#)
            .ends(0);
    }
}

#[test]
fn two_interferers_count_together_towards_the_reverse_power() {
    let second = "  interferer2: {address: SIM, max_level: 13 dBm}\n  analyzer:";
    let lab = Lab::with_bench(
        &RADIO
            .replace("17 dBm}", "17 dBm, max_reverse_power: 10 dBm}")
            .replace("  analyzer:", second),
    );
    let script = r#"let both = ["interferer", "interferer2"].map(|role| generator(role)); for g in both { g.level = 8.dBm; } for g in both { g.on(); }"#;
    let outcome = lab.script(script).ends(3).says("11.01 dBm");
    assert!(!outcome.sent("interferer2").contains(&":OUTP ON".to_owned()));
}

#[test]
fn raw_commands_need_permission_on_a_generator_and_cannot_hide_a_second_command() {
    let lab = Lab::with_bench(RADIO);
    for call in [
        "generator(\"interferer\").write(\":POW 20\")",
        "instrument(\"interferer\").query(\":POW 20;*OPC?\")",
    ] {
        lab.script(call).ends(3).says("allow_raw");
    }
    assert!(
        !lab.script(r#"instrument("relays").write("PAD 1\nTX ON");"#)
            .ends(3)
            .says("line break")
            .sent("relays")
            .contains(&"PAD 1".into())
    );
    lab.script(r#"instrument("relays").write("*IDN?");"#)
        .ends(3)
        .says("use `query`");
    lab.script(r#"instrument("relays").write("PAT 1");"#)
        .ends(3)
        .says("-113");
    lab.script(r#"instrument("relays").query("PAT?");"#)
        .ends(3)
        .says("-113");

    lab.edit_bench("max_level: 13 dBm", "max_level: 13 dBm, allow_raw: true");
    let script = r#"let g = generator("interferer"); try { g.write(":POW 20;:OUTP ON"); } catch (error) { print(error); } output("on", g.query(":OUTP?"));"#;
    assert_eq!(lab.script(script).says("above its limit").output("on"), "0");
}

#[test]
fn a_manual_action_without_a_terminal_is_an_error_and_the_operator_is_told_to_switch_off() {
    let lab = Lab::with_bench(&RADIO[..RADIO.find("actions:").unwrap()]);
    lab.script(r#"action("transmitter_on"); check("x", true);"#)
        .ends(3)
        .says("no terminal")
        .says("OPERATOR: Switch the transmitter off");
}

#[test]
fn tabs_and_capitals_in_a_bench_file_change_nothing_and_a_key_twice_is_still_refused() {
    let bench = "Transmitter:\n\tFREQUENCY: 2 ghz\n\tPower:\t17 DBM\ninstruments:\n\tinterferer:\n\t\taddress: SIM\n\t\tMax_Level: −3 dBm\n";
    Lab::with_bench(bench)
        .script("let source = generator(\"interferer\"); source.level = 0.dBm;")
        .ends(3)
        .says("limit of -3 dBm");
    Lab::with_bench(&format!("{bench}\t\tmax_level: 20 dBm\n"))
        .script("")
        .ends(2)
        .says("bench.yaml:8");
}
