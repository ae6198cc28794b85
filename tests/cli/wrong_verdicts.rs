//! Set-ups that invite a wrong verdict, or a right one for the wrong reason.

use crate::lab::{Lab, RADIO, assert_near};

const KEYED: &str = r#"let sa = analyzer("analyzer"); action("transmitter_on");"#;

fn radio(model: &str) -> Lab {
    Lab::with_bench(&format!("{RADIO}simulator: {{{model}}}"))
}

#[test]
fn noise_alone_fails_no_unit() {
    Lab::with_bench(RADIO)
        .script(
            r#"let sa = analyzer("analyzer");
            sa.configure(#{ start: 1.GHz, stop: 12.GHz, rbw: 1.MHz, points: 22001 });
            check("spurious", sa.trace(), #{ max: -70.dBm });"#,
        )
        .ends(4);
    radio("transmitter: {modulation_bandwidth: 4.5 MHz}")
        .script(
            r#"import "std/channel" as channel; action("transmitter_on");
            let ratio = channel::power(935.2.MHz, 4.5.MHz) - channel::power(945.2.MHz, 4.5.MHz);
            check("ACLR", ratio, #{ min: 90.dB });"#,
        )
        .ends(4);
}

#[test]
fn a_carrier_just_outside_the_span_does_not_fail_the_first_point() {
    let run = radio("transmitter: {bandwidth: 1 MHz}").script(&format!(
        r#"{KEYED} sa.configure(#{{ start: 935.7.MHz, stop: 2.GHz, rbw: 100.kHz, points: 1001 }});
        check("spurious", sa.trace(), #{{ max: 0.dBm }});"#
    ));
    run.ends(4);
}

#[test]
fn a_slice_that_reaches_beyond_its_trace_cannot_pass_an_upper_limit() {
    let lab = radio("");
    for (stop, status) in [("990.MHz", 0), ("3.GHz", 4)] {
        lab.script(&format!(
            r#"{KEYED} sa.configure(#{{ start: 950.MHz, stop: 1.GHz }});
            check("spurious", sa.trace().slice(960.MHz, {stop}).peak.level, #{{ max: -20.dBm }});"#
        ))
        .ends(status);
    }
}

#[test]
fn a_standard_is_not_passed_under_the_rated_power() {
    for (sag, status) in [(1, 0), (2, 4), (5, 4)] {
        let fault = format!("{{role: relays, on: TX ON, times: 1, effect: {{sag: {sag} dB}}}}");
        radio(&format!(
            "transmitter: {{reverse_coupling: -10 dB}}, faults: [{fault}]"
        ))
        .run(&["tia603"])
        .ends(status);
    }
}

#[test]
fn a_failure_that_was_not_validated_says_so() {
    radio("transmitter: {reverse_coupling: -45 dB}, generator: {intercept: 0 dBm}")
        .run(&["en300086", "--set", "site=shared"])
        .ends(1)
        .says("validate=true");
}

#[test]
fn a_reference_offset_is_named_as_the_cause() {
    radio("analyzer: {reference_error_ppm: 4}")
        .script(&format!(
            r#"{KEYED} check("carrier", sa.level_at(935.2.MHz), #{{ min: 16.dBm }});"#
        ))
        .ends(4)
        .says("reference");
}

#[test]
fn the_headline_figure_is_the_worst_of_all_conditions() {
    let conditions = |couplings: &str| {
        radio("").script(&format!(
            r#"import "std/attenuation" as attenuation;
            for coupling in [{couplings}] {{ test `${{coupling}}` {{
                attenuation::run(attenuation::start(300.Hz), [#{{ offset: 75.kHz, coupling: coupling, limit: #{{ min: 20.dB }} }}], 3);
            }} }}"#
        ))
    };
    assert_near(
        conditions("30.dB, 50.dB").ends(0).number("attenuation_db"),
        conditions("30.dB").number("attenuation_db"),
        0.2,
    );
}

#[test]
fn a_reading_at_either_end_of_a_loss_table_works() {
    let table = "path_loss: {table: [[935.2 MHz, 20 dB], [1 GHz, 21 dB]]}";
    let run = Lab::with_bench(&RADIO.replace("path_loss: 20 dB", table))
        .script(&format!(
            r#"{KEYED} sa.level_at(1.GHz); output("carrier", sa.level_at(935.2.MHz));"#
        ))
        .ends(0);
    assert_near(run.number("carrier"), 17.0, 0.2);
}

#[test]
fn the_scripts_clock_is_the_simulators() {
    let run = Lab::new()
        .script(r#"let start = timestamp(); wait(30.s); output("stamp", start.elapsed); output("run", elapsed());"#)
        .ends(0);
    assert_near(run.number("stamp"), 30.0, 0.1);
    assert_near(run.number("run"), 30.0, 0.5);
}

#[test]
fn a_procedure_with_constants_may_be_imported_inside_a_test_or_a_loop() {
    let lab = Lab::new();
    lab.write(
        "inner.rhai",
        r#"import "std/limits" as limits; const A = 1; fn a() { global::A } check("a", a() == 1);"#,
    );
    lab.script(r#"for i in 0..2 { test `${i}` { import "inner" as inner; } }"#)
        .ends(0);
}

#[test]
fn help_lists_only_the_parameters_that_have_an_effect() {
    let lab = Lab::new();
    let help = lab.rimlab(&["run", "en300086", "--help"]).ends(0).stdout;
    assert!(
        help.contains("coupling") && !help.contains("z_spurs"),
        "{help}"
    );
    lab.run(&["tia603", "--set", "level=0dBm"])
        .says("had no effect");
}

#[test]
fn a_run_of_every_analyzer_family_verifies() {
    for family in [
        "keysight-x-series",
        "rs-fs",
        "rigol-dsa",
        "rigol-rsa",
        "siglent-ssa",
    ] {
        let lab = Lab::with_bench(&RADIO.replace("20 dB", &format!("20 dB, driver: {family}")));
        lab.script(&format!("{KEYED} sa.level_at(935.2.MHz);"))
            .ends(0);
        lab.rimlab(&["verify", "run-0"]).ends(0);
    }
}
