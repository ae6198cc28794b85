//! Limits where the path loss depends on frequency, and instruments that two runs both want.

use crate::lab::{Lab, RADIO, assert_near};

const TABLES: &str = "\
transmitter: {frequency: 1 GHz, power: 17 dBm}
instruments:
  interferer: {address: SIM, max_level: 10 dBm, path_loss: {table: [[0.5 GHz, 1 dB], [2.5 GHz, 9 dB]]}}
  analyzer: {address: SIM, path_loss: {table: [[0.5 GHz, 20 dB], [2.5 GHz, 30 dB]]}}
";

fn settings(sent: Vec<String>) -> Vec<String> {
    sent.into_iter()
        .skip_while(|message| message != ":OUTP ON")
        .skip(1)
        .filter(|message| !message.contains('?'))
        .collect()
}

#[test]
fn a_change_of_frequency_keeps_the_level_at_the_port_and_never_overshoots_it() {
    let run = Lab::with_bench(TABLES).script(
        r#"skip_monitor("all", "the commands are counted");
        let g = generator("interferer"); g.level = 0.dBm; g.frequency = 0.5.GHz; g.on();
        g.frequency = 2.5.GHz; g.frequency = 1.5.GHz;
        output("level", g.level); output("most", g.max_level); output("carrier", analyzer("analyzer").level_at(1.GHz));"#,
    );
    assert_eq!(
        settings(run.sent("interferer")),
        [
            ":FREQ 2500000000",
            ":POW 9",
            ":POW 5",
            ":FREQ 1500000000",
            ":OUTP OFF"
        ]
    );
    assert_eq!((run.number("level"), run.number("most")), (0.0, 1.0));
    assert_near(run.number("carrier"), 17.0, 0.2);
}

#[test]
fn a_frequency_that_would_break_a_limit_or_leave_the_table_is_refused_before_anything_is_sent() {
    for (frequency, problem) in [
        (
            "2.GHz",
            "interferer level 12 dBm is above its limit of 10 dBm",
        ),
        ("3.GHz", "path loss at 3 GHz is unknown"),
    ] {
        let start = r#"let g = generator("interferer"); g.frequency = 1.GHz; g.level = 5.dBm;"#;
        let run = Lab::with_bench(TABLES)
            .script(&format!("{start} g.on(); g.frequency = {frequency};"))
            .ends(3)
            .says(problem);
        assert_eq!(settings(run.sent("interferer")), [":OUTP OFF"]);
        let run = Lab::with_bench(TABLES)
            .script(&format!("{start} g.frequency = {frequency}; g.on();"))
            .ends(3)
            .says(problem);
        assert!(!run.sent("interferer").contains(&":OUTP ON".into()));
    }
    Lab::with_bench(TABLES)
        .script(r#"analyzer("analyzer").level_at(3.GHz);"#)
        .ends(3)
        .says("is unknown");
}

#[test]
fn the_analyzers_input_limit_follows_its_own_loss_at_the_interferers_frequency() {
    let bench = TABLES
        .replace("17 dBm", "-20 dBm")
        .replace("analyzer: {", "analyzer: {max_input: -22 dBm, ");
    let script = r#"let g = generator("interferer"); g.frequency = 2.GHz; g.level = 0.dBm; g.on(); print("on"); g.frequency = 0.5.GHz;"#;
    Lab::with_bench(&bench)
        .script(script)
        .ends(3)
        .says("on\n")
        .says("analyzer input -19.9");
}

#[cfg(unix)]
#[test]
fn two_runs_cannot_share_an_instrument_however_its_address_is_written() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    lab.write(
        "wait.rhai",
        r#"let g = generator("interferer"); g.level = 0.dBm; g.on(); print("on"); wait(60.s);"#,
    );
    let first = lab.start(&["wait.rhai"]);
    first.await_journal(r#""text":"on""#, 1);
    let other = Lab::with_bench(&format!(
        "instruments:\n  box: {{address: 'tcpip::localhost::{}::socket'}}",
        served.port("analyzer")
    ));
    other.script("").ends(2).says("in use by another rimlab");
    lab.rimlab(&["doctor"])
        .ends(2)
        .says("in use by another rimlab");
    assert_eq!(served.client("interferer").query("OUTP?"), "1");
    first.signal("KILL");
    first.finish();
    other.script("").ends(0);
}

#[test]
fn without_max_input_a_carrier_beyond_the_analyzers_range_is_refused_before_keying() {
    let bench = crate::lab::RADIO
        .replace("17 dBm", "25 W")
        .replace("20 dB", "10 dB");
    let run = Lab::with_bench(&bench)
        .run(&["tia603"])
        .ends(3)
        .says("more than it can show");
    assert!(!run.sent("relays").contains(&"TX ON".to_owned()));
}
