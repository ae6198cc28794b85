//! Power meters, `path_loss` and `bench_check`.

use std::fs;

use crate::lab::{Lab, Outcome, RADIO, assert_near, repository};

/// The bench file's losses are wrong, and the true ones slope.
const UNKNOWN_LOSSES: &str = "
simulator:
  instruments:
    interferer: {path_loss: [[400 MHz, 2 dB], [1.5 GHz, 7.5 dB]]}
    analyzer: {path_loss: [[400 MHz, 26 dB], [1.5 GHz, 20.5 dB]]}
";

fn with_meter(entry: &str) -> String {
    RADIO.replace(
        "  relays:",
        &format!("  power_meter: {{address: SIM, {entry}}}\n  relays:"),
    )
}

fn level_status(run: &Outcome) -> String {
    let status = run.result()["interferer_level"]["status"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(run.file("report.html").contains(&status));
    status
}

#[test]
fn after_a_calibration_levels_are_within_0_2_db_of_the_models() {
    let script = r#"let g = generator("interferer"); let sa = analyzer("analyzer");
        g.level = 3.dBm; g.frequency = 611.MHz; g.on(); output("low", sa.level_at(611.MHz));
        g.frequency = 1333.MHz; output("high", sa.level_at(1333.MHz)); g.off();
        action("transmitter_on"); output("carrier", sa.level_at(935.2.MHz));"#;
    let true_carrier = Lab::with_bench(RADIO).script(script).number("carrier");
    let meter = |family: &str| with_meter(&format!("driver: {family}, path_loss: 25 dB"));
    for bench in [
        RADIO.to_owned(),
        meter("keysight-power-meter"),
        meter("rs-nrp"),
    ] {
        let lab = Lab::with_bench(&(bench + UNKNOWN_LOSSES));
        assert!((lab.script(script).number("carrier") - true_carrier).abs() > 2.0);
        let calibration = lab.run(&["path_loss", "--set", "points=9"]).ends(0);
        for (role, stated) in [("interferer", "1.5 dB"), ("analyzer", "20 dB")] {
            let table = format!("{role}-loss.csv");
            fs::copy(
                calibration.folder.join("data").join(&table),
                lab.path(&table),
            )
            .unwrap();
            lab.edit_bench(
                &format!("path_loss: {stated}"),
                &format!("path_loss: {table}"),
            );
        }
        // The first frequency is half the carrier's, where the interferer's true loss is 2.338 dB.
        let table = calibration.file("data/interferer-loss.csv");
        assert_near(
            table
                .lines()
                .nth(1)
                .unwrap()
                .strip_prefix("467600000,")
                .unwrap()
                .parse()
                .unwrap(),
            2.338,
            0.1,
        );
        let run = lab.script(script).ends(0);
        assert_near(run.number("low"), 3.0 - 20.0, 0.2);
        assert_near(run.number("high"), 3.0 - 20.0, 0.2);
        assert_near(run.number("carrier"), true_carrier, 0.2);
        lab.run(&["bench_check"]).ends(0);
    }
}

#[test]
fn a_path_that_lets_nothing_through_gets_no_table() {
    let cut = format!(
        "{RADIO}simulator: {{instruments: {{analyzer: {{path_loss: [[1 GHz, 140 dB]]}}}}}}"
    );
    let run = Lab::with_bench(&cut)
        .run(&["path_loss", "--set", "points=3"])
        .says("too little comes through");
    assert_eq!(run.result()["verdict"], "inconclusive");
    assert!(
        run.folder.join("data/interferer-loss.csv").exists()
            && !run.folder.join("data/analyzer-loss.csv").exists()
    );
}

#[test]
fn a_forgotten_pad_is_caught_and_the_report_says_whether_the_level_is_verified() {
    let lab = Lab::new();
    let _served = lab.serve(Some(&RADIO.replace("1.5 dB", "21.5 dB")), &[]);
    lab.edit_bench("21.5 dB", "1.5 dB");
    let flattered = lab.run(&["tia603"]).ends(0);
    assert!(level_status(&flattered).starts_with("unverified: bench_check has not passed"));

    let check = lab.run(&["bench_check"]).ends(1).says("forgotten pad");
    // The circulator's leakage adds up to 0.92 dB.
    assert_near(check.number("level_error_db"), -20.0, 1.0);
    let known_wrong = lab.run(&["tia603"]);
    assert_eq!(known_wrong.result()["verdict"], "inconclusive");
    assert!(level_status(&known_wrong).contains("found it wrong"));

    lab.edit_bench("1.5 dB", "1.6 dB");
    assert_eq!(lab.run(&["tia603"]).result()["verdict"], "inconclusive");
    lab.edit_bench("1.6 dB", "21.5 dB");
    let passed = lab.run(&["bench_check"]).ends(0).result();
    let day = &passed["started"].as_str().unwrap()[..10];
    assert!(
        level_status(&lab.run(&["tia603"]).ends(1))
            .starts_with(&format!("verified: bench_check last passed on {day}"))
    );
    lab.edit_bench("935.2 MHz", "450 MHz");
    assert!(level_status(&lab.script("1")).contains("was only at 935.2 MHz"));
    lab.edit_bench("21.5 dB", "21 dB");
    assert!(level_status(&lab.script("1")).contains("the bench file has changed"));
    lab.write("bench.check.json", "{");
    lab.script("1")
        .ends(2)
        .says("the last bench check is unknown");
}

#[test]
fn a_pad_in_the_wrong_path_and_a_bench_that_makes_its_own_product_fail_the_check() {
    let swapped = "simulator: {instruments: {interferer: {path_loss: [[1 GHz, 11.5 dB]]}, analyzer: {path_loss: [[1 GHz, 10 dB]]}}}";
    let lab = Lab::with_bench(&format!("{RADIO}{swapped}"));
    lab.run(&["bench_check"])
        .ends(1)
        .says("each pad is in the path");
    assert!(level_status(&lab.script("1")).starts_with("unverified"));

    let floor = |example: &str| {
        let bench = fs::read_to_string(repository(&format!("examples/{example}.yaml"))).unwrap();
        Lab::with_bench(&bench)
            .run(&["bench_check"])
            .number("floor_db")
    };
    assert!(floor("drawback-circulator") < floor("remedy-coupler") - 10.0);
}

#[test]
fn the_transmitter_is_never_keyed_without_its_load() {
    let lab = Lab::with_bench(RADIO);
    let run = lab
        .script(r#"action("short_in"); action("transmitter_on");"#)
        .ends(3)
        .says("cannot be keyed while `short_in`");
    assert!(!run.sent("relays").contains(&"TX ON".into()));
    lab.script(r#"action("transmitter_on"); action("open_in");"#)
        .ends(3)
        .says("switched off first");

    let lab = Lab::new();
    let _served = lab.serve(Some(RADIO), &[]);
    lab.script(r#"action("short_in");"#).ends(0);
    let key = r#"action("transmitter_on");"#;
    lab.script(key)
        .ends(3)
        .says("an earlier run left `short_in`");
    lab.script(r#"action("short_out");"#).ends(0);
    lab.script(key).ends(0);
}

#[test]
fn a_power_meter_reads_at_the_port_from_a_dirty_state_and_confirms_the_carrier() {
    let truth = |keys: &str| format!("simulator: {{instruments: {{power_meter: {{{keys}}}}}}}");
    let script = r#"action("transmitter_on"); check("power", power_meter("power_meter").power(), #{ max: 18.dBm });"#;
    for family in ["keysight-power-meter", "rs-nrp"] {
        let bench = with_meter("path_loss: 25 dB")
            + truth(&format!("model: {family}, left_over: [all]")).as_str();
        let lab = Lab::with_bench(&bench);
        let run = lab.run(&["tia603"]).ends(1);
        assert_eq!(run.result()["instruments"][2]["driver"], family);
        assert_near(run.number("metered_carrier_dbm"), 17.0, 0.3);
        lab.script(script).ends(0);
        lab.rimlab(&["replay", "run-1"]).ends(0);
    }
    let mistaken = with_meter("path_loss: 25 dB") + truth("path_loss: [[1 GHz, 28 dB]]").as_str();
    Lab::with_bench(&mistaken)
        .run(&["tia603"])
        .says("one of their path losses is wrong");

    // A dead transmitter is under any limit, with an analyzer to see that and without one.
    let dead = with_meter("path_loss: 0 dB")
        + "simulator: {faults: [{role: relays, on: TX ON, effect: {sag: 200 dB}}]}";
    for bench in [
        dead.replace("  analyzer: {address: SIM, path_loss: 20 dB}\n", ""),
        dead,
    ] {
        assert_eq!(
            Lab::with_bench(&bench).script(script).result()["verdict"],
            "inconclusive"
        );
    }
}
