//! Benches that someone else has just left, and models that depart from their family.

use crate::{
    families::pairs,
    lab::{Lab, RADIO, assert_near},
};

/// The radio bench with these two instruments, as the simulator's `instruments` key describes them.
pub fn bench_with(generator: &str, analyzer: &str) -> String {
    format!(
        "{RADIO}simulator:\n  instruments:\n    interferer: {{{generator}}}\n    analyzer: {{{analyzer}}}\n"
    )
}

/// Reads the interferer's leakage, which the model puts 20 dB under its level at the port.
const LEAKAGE: &str = r#"
    let g = generator("interferer");
    g.frequency = 900.MHz; g.level = 3.dBm; g.on();
    output("leakage", analyzer("analyzer").level_at(900.MHz));
"#;

#[test]
fn from_a_dirty_state_every_family_gives_the_true_level_and_the_clean_benchs_attenuation() {
    let attenuation = |lab: &Lab| {
        lab.run(&["en300086", "--set", "step=50kHz"])
            .ends(1)
            .number("attenuation_db")
    };
    let clean = attenuation(&Lab::with_bench(RADIO));
    for (analyzer, generator) in pairs() {
        println!("{analyzer} with {generator}");
        let dirty = |model: &str| format!("model: {model}, left_over: [all]");
        let lab = Lab::with_bench(&bench_with(&dirty(&generator), &dirty(&analyzer)));
        assert_near(
            lab.script(LEAKAGE).ends(0).number("leakage"),
            3.0 - 20.0,
            0.15,
        );
        assert_near(attenuation(&lab), clean, 0.3);
    }
}

#[test]
fn each_left_over_setting_does_change_the_truth_and_a_kept_one_counts_in_the_limits() {
    for (name, error_db) in [
        ("user_correction", 10.0),
        ("level_offset", 10.0),
        ("level_sweep", 12.0),
        ("alc_off", 4.0),
    ] {
        let keeping = |db: f64| {
            let bench = bench_with(&format!("left_over: [{name}]"), "");
            Lab::with_bench(&bench.replace(
                "max_level: 13 dBm",
                &format!("max_level: 17 dBm, keep: {{{name}: {db} dB}}"),
            ))
        };
        let kept = keeping(error_db).script(LEAKAGE).ends(0);
        assert_near(kept.number("leakage"), 3.0 + error_db - 20.0, 0.15);
        assert!(
            kept.file("report.html")
                .contains("kept as the front panel has it")
        );
        keeping(13.0)
            .script(LEAKAGE)
            .ends(3)
            .says("13 dB for the settings in `keep`");
    }
    let bench = bench_with("left_over: [level_offset]", "");
    let keeping = |keys: &str| {
        Lab::with_bench(&bench.replace("max_level: 13 dBm", &format!("max_level: 13 dBm, {keys}")))
    };
    keeping("keep: {level_offset: 2 dB}")
        .script(LEAKAGE)
        .ends(3)
        .says("raises the output by 10 dB");
    keeping("keep: {level_ofset: 2 dB}")
        .script(LEAKAGE)
        .ends(2)
        .says("level_offset");
    keeping("setup: 'SOUR:POW:OFFS -3'")
        .script(LEAKAGE)
        .says("the limits do not count that");
}

#[test]
fn a_setting_that_cannot_be_cleared_refuses_the_run_before_rf() {
    let run = Lab::with_bench(&bench_with("left_over: [locked_correction]", "")).script(LEAKAGE);
    let run = run.ends(3).says("`user_correction` is set to 1");
    assert!(!run.sent("interferer").contains(&":OUTP ON".into()));
    let without_error_queue = bench_with("model: siglent-ssg, left_over: [locked_correction]", "");
    let run = Lab::with_bench(&without_error_queue)
        .script(LEAKAGE)
        .ends(3)
        .says("it ignores the command");
    assert!(!run.sent("interferer").contains(&":OUTP ON".into()));
    let kept_unit = RADIO.replace("max_level:", "keep: {level_unit: 0 dB}, max_level:");
    Lab::with_bench(&kept_unit)
        .script(LEAKAGE)
        .ends(2)
        .says("cannot be kept");
}

#[test]
fn a_notice_and_a_standing_error_are_warnings() {
    let bench = bench_with(
        "model: keysight-esg, left_over: [standing_error]",
        "left_over: [notice]",
    );
    let run = Lab::with_bench(&bench)
        .script(LEAKAGE)
        .ends(0)
        .says("keeps reporting 514");
    assert_eq!(run.stderr.matches("Align Now").count(), 1);
}

#[test]
fn self_alignment_is_off_for_the_run_and_on_again_after_it() {
    let script = r#"for i in 0..6 { analyzer("analyzer").trace(); }"#;
    let bench = bench_with("", "left_over: [alignment_due]");
    let seconds = |bench: &str| {
        let run = Lab::with_bench(bench).script(script).ends(0);
        (
            run.result()["bench_time"]["bench_seconds"]
                .as_f64()
                .unwrap(),
            run.sent("analyzer").pop().unwrap(),
        )
    };
    let (suspended, last) = seconds(&bench);
    assert!(suspended < 5.0 && last == ":CAL:AUTO ON");
    assert!(
        seconds(&bench.replace(
            "path_loss: 20 dB",
            "path_loss: 20 dB, keep: {alignment: 0 dB}"
        ))
        .0 > 25.0
    );
}

#[test]
fn models_that_depart_from_their_family_give_the_same_attenuation() {
    let attenuation = |bench: &str| {
        let run = Lab::with_bench(bench).run(&["tia603"]).ends(1);
        assert!(!run.stderr.contains("no answer"), "{}", run.stderr);
        run.number("attenuation_db")
    };
    let usual = attenuation(RADIO);
    for (generator, analyzer) in [
        ("DSG830", "FSV-13"),
        ("SMU200A", "FSWP-26"),
        ("E8257D", "FSU-8"),
        ("rs", "SVA1075X"),
    ] {
        let bench = bench_with(
            &format!("model: {generator}"),
            &format!("model: {analyzer}"),
        );
        assert_near(attenuation(&bench), usual, 0.3);
    }
    // The older FSV has another word for log averaging, which is needed after the RMS detector.
    let script = r#"let sa = analyzer("analyzer"); sa.detector = "rms"; sa.trace(); sa.detector = "peak"; sa.trace();"#;
    let run = Lab::with_bench(&bench_with("", "model: FSV-13"))
        .script(script)
        .ends(0);
    assert!(run.sent("analyzer").contains(&"AVER:TYPE VID".into()));
}

#[test]
fn an_exa_measures_a_carrier_above_its_highest_reference_level() {
    let bench = bench_with("", "model: N9010A").replace("power: 17 dBm", "power: 25 W");
    let run = Lab::with_bench(&bench).script(
        r#"action("transmitter_on"); output("carrier", analyzer("analyzer").level_at(935.2.MHz));"#,
    );
    assert_near(run.ends(0).number("carrier"), 44.0, 0.3);
}

#[test]
fn a_trip_is_read_from_the_dsg800s_own_bit_and_a_missing_flag_is_a_caveat() {
    let tripping = bench_with("model: DSG830", "")
        + "  faults: [{role: interferer, on: 'STAT ON', effect: trip}]";
    Lab::with_bench(&tripping)
        .script(LEAKAGE)
        .ends(3)
        .says("reverse-power protection has tripped");
    for (model, caveat) in [
        ("E8257D", "a trip would go unseen"),
        ("rs", "an unlevelled output would go unseen"),
    ] {
        let run = Lab::with_bench(&bench_with(&format!("model: {model}"), ""))
            .script("1")
            .ends(0);
        assert!(run.file("report.html").contains(caveat));
    }
}

#[test]
fn in_fft_mode_the_time_of_a_sweep_includes_the_computing() {
    let bench = bench_with("", "model: rs") + "  analyzer: {fft: true}";
    let script = r#"let sa = analyzer("analyzer"); sa.configure(#{ span: 100.MHz, rbw: 10.Hz }); output("seconds", sa.sweep_time);"#;
    // Ten FFTs, each of 2 ms and a window of 2 / RBW, and 1 µs for each RBW of the span.
    assert_near(
        Lab::with_bench(&bench)
            .script(script)
            .ends(0)
            .number("seconds"),
        0.02 + 2.0 + 10.0,
        0.01,
    );
}

#[test]
fn a_default_level_keeps_within_the_generators_range_and_a_refused_one_names_it() {
    for (model, most) in [("keysight", 25.0), ("siglent", 20.0)] {
        let bench =
            bench_with(&format!("model: {model}"), "").replace("max_level: 13", "max_level: 30");
        let lab = Lab::with_bench(
            &bench
                .replace("power: 17 dBm", "power: 50 W")
                .replace("loss: 20", "loss: 40"),
        );
        let run = lab.run(&["sftt", "--set", "f1_points=11"]).ends(0);
        assert_eq!(run.result()["params"]["level"], most - 1.5);
        lab.script(r#"let g = generator("interferer"); g.level = 27.dBm;"#)
            .ends(3)
            .says(&format!("dBm to {most} dBm"));
    }
}

#[test]
fn an_hp_analyzer_is_found_by_its_own_identity_query_and_its_clipped_trace_is_an_overload() {
    let lab = Lab::with_bench(&bench_with("", "model: hp-856x"));
    let script = r#"action("transmitter_on"); let sa = analyzer("analyzer"); sa.attenuation = 20.dB;
        output("clear", sa.level_at(935.2.MHz).is_sound);
        sa.reference_level = 0.dBm; output("clipped", sa.level_at(935.2.MHz).is_suspect);"#;
    let run = lab.script(script).ends(0);
    assert!(run.output("clear") == true && run.output("clipped") == true);
    assert_eq!(run.result()["instruments"][1]["serial"], "SIMULATED-2");
}

#[test]
fn every_analyzer_has_max_hold_and_those_with_the_commands_a_sweep_time_and_a_preamplifier() {
    let script = r#"let sa = analyzer("analyzer");
        sa.configure(#{ center: 900.MHz, span: 1.MHz, points: 401, rbw: 30.kHz, detector: "sample", attenuation: 10.dB, reference_level: -20.dBm });
        let noise = || mean(sa.trace().levels).as_read;
        output("single", noise.call());
        sa.max_hold = 10; output("held", noise.call()); sa.max_hold = ();
        try { sa.preamplifier = true; output("amplified", noise.call()); } catch {} sa.preamplifier = false;
        try { sa.sweep_time = 2.s; output("slow", sa.sweep_time); sa.sweep_time = 0.001.ms; output("least", sa.sweep_time); } catch {}"#;
    for (analyzer, _) in pairs() {
        println!("{analyzer}");
        let run = Lab::with_bench(
            &bench_with("", &format!("model: {analyzer}"))
                .replace("path_loss: 20 dB", "path_loss: 30 dB"),
        )
        .script(script)
        .ends(0);
        // In dB, one exponential value has a mean of -2.51, and the highest of ten one of 4.3.
        assert_near(run.number("held") - run.number("single"), 6.8, 0.8);
        if !analyzer.starts_with("hp") {
            assert_near(run.number("amplified") - run.number("single"), -10.0, 1.1);
        }
        if !["keysight-fieldfox", "anritsu-master"].contains(&analyzer.as_str()) {
            assert_near(run.number("slow"), 2.0, 1e-6);
            assert_near(run.number("least"), 2.5 * 1e6 / 30e3_f64.powi(2), 1e-4);
        }
    }
    let too_strong = r#"let sa = analyzer("analyzer"); sa.configure(#{ preamplifier: true, attenuation: 0.dB, reference_level: -40.dBm }); sa.trace();"#;
    let run = Lab::with_bench(RADIO)
        .script(too_strong)
        .ends(3)
        .says("the preamplifier would get more than");
    assert!(!run.sent("analyzer").contains(&":POW:GAIN ON".into()));
}
