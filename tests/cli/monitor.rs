//! What the monitor leaves alone, and how a script does without it.

use crate::lab::{Lab, RADIO, assert_near, repository};

const START: &str = r#"let f_t = transmitter().frequency; let sa = analyzer("analyzer");
    let source = generator("interferer"); action("transmitter_on");
    source.frequency = f_t + 75.kHz; source.level = -23.dBm; source.on();"#;
const CHECK: &str = r#"check("product", sa.level_at(f_t - 75.kHz), #{ max: -23.dBm });"#;
const UNPLUGGED: &str = "faults: [{role: interferer, on: OUTP, effect: unplug}]";
const NOT_KEYED: &str = "faults: [{role: relays, on: TX ON, effect: ignore}]";

fn radio(model: &str) -> Lab {
    Lab::with_bench(&format!("{RADIO}simulator: {{{model}}}"))
}

#[test]
fn a_problem_is_named_in_the_check_the_result_and_the_report() {
    for (fault, subject, reason) in [
        (UNPLUGGED, "interferer", "does not see the interferer"),
        (NOT_KEYED, "carrier", "sees no carrier"),
    ] {
        let run = radio(fault).script(&format!("{START}{CHECK}")).ends(4);
        let result = run.result();
        assert_eq!(result["monitor"]["problems"][0]["subject"], subject);
        for text in [
            &result["tests"][0]["checks"][0]["reason"],
            &result["warnings"][0],
        ] {
            assert!(text.to_string().contains(reason), "{text}");
        }
        assert!(run.file("report.html").contains(reason));
    }
}

#[test]
fn a_script_opts_out_by_name_and_the_report_prints_its_reason() {
    let lab = radio(UNPLUGGED);
    let skipping = |what: &str, why: &str| {
        lab.script(&format!(
            r#"skip_monitor("{what}", "{why}"); {START}{CHECK}"#
        ))
    };
    let run = skipping("interferer", "a <filter> blocks it").ends(0);
    assert_eq!(
        run.result()["monitor"]["skipped"][0]["reason"],
        "a <filter> blocks it"
    );
    assert!(
        run.file("report.html")
            .contains("a &lt;filter&gt; blocks it")
    );
    skipping("carrier", "the other one").ends(4);
    skipping("interferer", " ").ends(3).says("needs a reason");
    skipping("interfere", "typed wrong")
        .ends(3)
        .says("did you mean `interferer`?");
}

#[test]
fn opting_out_afterwards_does_not_undo_a_problem() {
    let script = format!(
        r#"{START} let product = sa.level_at(f_t - 75.kHz); skip_monitor("all", "too late");
        check("product", product, #{{ max: -23.dBm }});"#
    );
    radio(UNPLUGGED).script(&script).ends(4);
}

#[test]
fn benches_with_a_notch_a_modulated_carrier_or_no_transmitter_pass() {
    let script = format!("{START}{CHECK}");
    radio("notch: {depth: 45 dB, bandwidth: 20 kHz}")
        .script(&script)
        .ends(0);
    for width in ["12 kHz", "200 kHz", "4.5 MHz"] {
        radio(&format!("transmitter: {{modulation_bandwidth: {width}}}"))
            .script(&script.replace("75.kHz", "10.MHz"))
            .ends(0);
    }
    Lab::with_bench("instruments: {analyzer: {address: SIM, path_loss: 30 dB}}")
        .script(r#"check("quiet", analyzer("analyzer").level_at(1.GHz), #{ max: -50.dBm });"#)
        .ends(0);
}

#[test]
fn a_deliberate_change_may_move_the_carrier() {
    let script = r#"let sa = analyzer("analyzer"); action("transmitter_on");
        let before = sa.level_at(935.2.MHz); CHANGE;
        check("drop", before - sa.level_at(935.2.MHz), #{ min: 2.8.dB, max: 3.2.dB });"#;
    for change in [
        r#"action("pad_in")"#,
        r#"instrument("relays").write("PAD ON")"#,
    ] {
        let run = radio("").script(&script.replace("CHANGE", change)).ends(0);
        assert_eq!(run.result()["warnings"], serde_json::json!([]));
    }
}

#[test]
fn the_analyzer_and_the_interferer_are_left_as_the_script_set_them() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    let run = lab
        .script(&format!(
            r#"{START} sa.configure(#{{ center: 940.MHz, span: 2.MHz, rbw: 30.kHz, points: 401 }});
            check("quiet", sa.trace().peak.level, #{{ max: 0.dBm }});
            output("rbw", sa.query("BAND?")); output("is_on", source.is_on);
            check("again", sa.trace().peak.level, #{{ max: 0.dBm }});"#
        ))
        .ends(0);
    assert_eq!(run.output("rbw").as_str().unwrap().parse(), Ok(30e3));
    assert_eq!(run.output("is_on"), true);
    let mut analyzer = served.client("analyzer");
    for (query, value) in [
        ("FREQ:CENT?", 940e6),
        ("FREQ:SPAN?", 2e6),
        ("SWE:POIN?", 401.0),
    ] {
        assert_near(analyzer.query(query).parse().unwrap(), value, 0.0);
    }
    assert_eq!(
        served.client("interferer").query("FREQ?").parse(),
        Ok(935.275e6)
    );
}

#[test]
fn a_healthy_run_with_default_settings_has_no_warning() {
    let vhf = repository("examples/vhf.yaml");
    for bench in [&[][..], &["--bench", vhf.to_str().unwrap()]] {
        for procedure in ["en300086", "tia603", "validity", "harmonics", "sftt"] {
            let run = Lab::new().run(&[&[procedure], bench].concat());
            assert!(matches!(run.status, Some(0 | 1)), "{}", run.stderr);
            assert_eq!(
                run.result()["warnings"],
                serde_json::json!([]),
                "{procedure}"
            );
        }
    }
}

#[test]
fn a_problem_spoils_a_pass_that_comes_before_it_or_from_a_called_procedure() {
    let lab = radio(UNPLUGGED);
    lab.write(
        "judge.rhai",
        r#"check("given", param("level", 0.dBm), #{ max: -23.dBm });"#,
    );
    let product = "sa.level_at(f_t - 75.kHz)";
    for rest in [
        format!(r#"check("first", true); if {product} > -23.dBm {{ check("bad", false); }}"#),
        format!(r#"check("first", true); {product}; exit();"#),
        format!(r#"run_procedure("judge.rhai", #{{ level: {product} }});"#),
    ] {
        lab.script(&format!("{START}{rest}")).ends(4);
    }
}

#[test]
fn a_carrier_may_settle_in_a_warm_up_but_not_fall() {
    for (sag, status) in [(1.2, 0), (12.0, 4)] {
        radio(&format!(
            "transmitter: {{warm_up: {{sag: {sag} dB, time_constant: 20 s}}}}"
        ))
        .script(&format!("{START} wait(200.s); {CHECK}"))
        .ends(status);
    }
}

#[test]
fn a_large_fall_across_a_change_of_the_set_up_is_a_warning() {
    radio("faults: [{role: relays, on: PAD, effect: {sag: 20 dB}}]")
        .script(&format!(r#"{START} {CHECK} action("pad_out"); {CHECK}"#))
        .says("with a change of the set-up");
}

#[test]
fn an_interferer_under_the_carriers_phase_noise_is_confirmed_further_out() {
    radio("transmitter: {phase_noise: -85 dB}")
        .script(&format!("{START} source.level = -45.dBm; {CHECK}"))
        .ends(0);
}
