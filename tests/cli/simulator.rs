//! The simulator's physics and its SCPI.

use crate::lab::{Lab, RADIO, assert_near};

#[test]
fn the_amplifier_has_the_papers_gain_compression_point_and_saturation() {
    let lab = Lab::new();
    let outcome = lab.script(
        r#"let drive = generator("carrier");
        let out = |level| { drive.level = level; drive.on(); analyzer("analyzer").level_at(2.GHz) };
        let gain = out.call(-30.dBm) - -30.dBm;
        let knee = steps(-10.dBm, 0.dBm, 0.05.dB).find(|level| out.call(level) - level < gain - 1.dB);
        output("gain", gain); output("p1db", out.call(knee)); output("saturated", out.call(0.dBm));"#,
    );
    for (name, paper) in [("gain", 23.1), ("p1db", 15.4), ("saturated", 17.0)] {
        assert_near(outcome.number(name), paper, 0.3);
    }
}

#[test]
fn users_can_model_their_own_transmitter() {
    let spurs = "spurs: [{frequency: 950 MHz, level: -35 dB}, {frequency: 899 MHz, level: -42 dB}]";
    let lab = Lab::with_bench(&format!(
        "{RADIO}simulator:\n  seed: 5\n  transmitter: {{frequency: 935.7 MHz, {spurs}}}"
    ));
    let found = lab
        .run(&["sftt", "--set", "f1_points=81"])
        .ends(0)
        .output("recognition");
    assert_near(found["carrier_hz"].as_f64().unwrap(), 935.7e6, 30e3);
    // Saturation mirrors each spur about the carrier.
    let spurs = found["spurs_hz"].as_array().unwrap();
    assert_eq!(spurs.len(), 4);
    spurs
        .iter()
        .zip([899e6, 921.4e6, 950e6, 972.4e6])
        .for_each(|(hz, expected)| assert_near(hz.as_f64().unwrap(), expected, 50e3));
}

#[test]
fn the_seed_decides_the_noise() {
    let floor = |seed: u32| {
        Lab::with_bench(&format!("{RADIO}simulator: {{seed: {seed}}}"))
            .script(r#"output("x", analyzer("analyzer").trace()[7]);"#)
            .number("x")
    };
    assert_eq!(floor(1), floor(1));
    assert_ne!(floor(1), floor(2));
}

#[test]
fn mistakes_go_to_the_error_queue_and_change_nothing() {
    let lab = Lab::new();
    let served = lab.serve(None, &[]);
    let mut analyzer = served.client("analyzer");
    let mistakes = [
        (":FREQU:STAR 1e9", "-113"),
        (":INP:ATT 10", "-113"),
        (":NOPE?", "-113"),
        (":FREQ:STAR", "-109"),
        (":FREQ:STAR one", "-104"),
        (":FREQ:STAR 99 GHz", "-222"),
        (":DET:TRAC1 RMS", "-224"),
        ("*RST 1", "-108"),
        (":INIT:CONT OFF;:TRAC? TRACE1", "-230"),
    ];
    for (message, code) in mistakes {
        assert!(
            analyzer
                .write(message)
                .query(":SYST:ERR?")
                .starts_with(code),
            "{message}"
        );
    }
    assert_eq!(
        analyzer.query(":SYSTem:ERRor:NEXT?;:SENSe:FREQuency:STARt?"),
        "+0,\"No error\";+0.000000000000E+00"
    );
    assert_eq!(
        analyzer.query("sens:freq:cent 2 ghz;span 10MHz;:bwid:res 800 kHz;*OPC?;:BAND?"),
        "1;+8.200000000000E+05"
    );
}

#[test]
fn a_trace_read_before_the_sweep_ends_is_the_old_one() {
    let lab = Lab::new();
    let served = lab.serve(None, &[]);
    let mut analyzer = served.client("analyzer");
    let first = analyzer.query(":INIT:CONT OFF;:SWE:POIN 5;:INIT;*WAI;:TRAC? TRACE1");
    assert_eq!(analyzer.query(":INIT;:TRAC? TRACE1"), first);
    assert_ne!(analyzer.query("*WAI;:TRAC? TRACE1"), first);
}

#[test]
fn sim_does_not_overwrite_a_bench_file_of_the_users() {
    let lab = Lab::with_bench(RADIO);
    lab.rimlab(&["sim", "--out", "bench.yaml"])
        .ends(2)
        .says("did not write it");
    assert_eq!(
        std::fs::read_to_string(lab.path("bench.yaml")).unwrap(),
        RADIO
    );
}

#[test]
fn a_served_run_is_marked_simulated_even_if_the_bench_file_denies_it() {
    let lab = Lab::new();
    let _served = lab.serve(Some(RADIO), &[]);
    lab.edit_bench("simulated: true", "simulated: false");
    assert_eq!(
        lab.script("").ends(0).says("SIMULATED").result()["simulated"],
        true
    );
}

#[test]
fn it_has_the_status_registers_of_ieee_488_2() {
    let lab = Lab::new();
    let served = lab.serve(None, &[]);
    let mut analyzer = served.client("analyzer");
    assert_eq!(
        analyzer
            .write("*CLS;*ESE 1;:INIT:CONT OFF;:INIT;*OPC")
            .query("*STB?"),
        "0"
    );
    assert_eq!(analyzer.query("*STB?;*ESR?;*ESR?;*STB?"), "32;1;0;0");
    assert_eq!(analyzer.write("NOPE").query("*STB?;*ESR?"), "4;32");
}
