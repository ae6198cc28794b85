//! The operator's pause, from a terminal and through the run folder.

use std::{
    fs::{self, File},
    io::Write,
};

use serde_json::Value;
use serialport::{SerialPort, TTYPort};

use crate::lab::{Lab, RADIO, Running, assert_near, eventually};

/// Every reading is the same, so one that is taken with RF off would show.
const READINGS: &str = r#"let source = generator("interferer");
    let sa = analyzer("analyzer");
    let carrier = transmitter().frequency;
    action("transmitter_on");
    source.frequency = carrier + 75.kHz;
    source.level = -20.dBm;
    source.on();
    let levels = sweep("Reading", linspace(0.s, 1.s, 40), |t| { wait(50.ms); sa.level_at(carrier - 75.kHz) });
    output("levels", levels);
    check("product", levels[39], #{ max: 0.dBm });"#;

fn request(run: &Running, name: &str) {
    let path = run.folder.join("requests.jsonl");
    let mut file = File::options()
        .append(true)
        .create(true)
        .open(path)
        .unwrap();
    writeln!(file, r#"{{"request": "{name}"}}"#).unwrap();
}

fn await_pause(run: &Running) {
    eventually("it is paused", || {
        let status = fs::read(run.folder.join("status.json")).unwrap_or_default();
        serde_json::from_slice::<Value>(&status).is_ok_and(|status| status["phase"] == "paused")
    });
}

fn pause_after_five_readings(lab: &Lab) -> Running {
    lab.write("t.rhai", READINGS);
    let run = lab.start(&["t.rhai"]);
    run.await_journal(r#""event":"reading""#, 5);
    request(&run, "pause");
    await_pause(&run);
    run
}

#[test]
fn rf_is_off_in_a_pause_and_no_reading_shows_it() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    let run = pause_after_five_readings(&lab);
    assert_eq!(served.client("relays").query("TX?"), "0");
    assert_eq!(served.client("interferer").query("OUTP?"), "0");
    request(&run, "continue");
    let run = run.finish().ends(0).says("the operator paused the run");
    let levels: Vec<f64> = serde_json::from_value(run.output("levels")).unwrap();
    assert_eq!(levels.len(), 40);
    for level in &levels {
        assert_near(*level, levels[0], 0.5);
    }
    for command in ["verify", "replay"] {
        lab.rimlab(&[command, "run-0"]).ends(0);
    }
    assert!(!run.folder.join("status.json").exists());
}

#[test]
fn a_transmitter_that_does_not_come_back_from_a_pause_cannot_pass() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    let mut keyings = 0;
    crate::wire::intercept(&lab, &served, "relays", move |message| {
        keyings += usize::from(message.contains("TX ON"));
        match message.contains("TX ON") && keyings > 1 {
            true => crate::wire::Then::Ignore,
            false => crate::wire::Then::Pass,
        }
    });
    let run = pause_after_five_readings(&lab);
    request(&run, "continue");
    run.finish().ends(4).says("carrier");
}

#[test]
fn a_run_that_is_stopped_in_a_pause_can_be_resumed() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    let run = pause_after_five_readings(&lab);
    request(&run, "stop");
    let stopped = run.finish().ends(130);
    assert_eq!(served.client("relays").query("TX?"), "0");
    let levels = lab.resume(&stopped, &[]).ends(0).output("levels");
    assert_eq!(levels.as_array().unwrap().len(), 40);
}

#[test]
fn a_terminal_pauses_on_p_and_goes_on_with_enter() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    lab.write("t.rhai", READINGS);
    let (mut keyboard, terminal) = TTYPort::pair().unwrap();
    let open = || {
        File::options()
            .read(true)
            .write(true)
            .open(terminal.name().unwrap())
            .unwrap()
    };
    let mut command = lab.command(&["run", "t.rhai", "--out", "run"]);
    let run = lab.spawn(command.stdin(open()).stderr(open()), "run");
    run.await_journal(r#""event":"reading""#, 3);
    keyboard.write_all(b"p\n").unwrap();
    await_pause(&run);
    assert_eq!(served.client("relays").query("TX?"), "0");
    keyboard.write_all(b"\n").unwrap();
    run.finish().ends(0);
}

#[test]
fn a_failed_check_is_printed_when_it_happens() {
    let lab = Lab::new();
    let _served = lab.serve(Some(RADIO), &[]);
    lab.write(
        "t.rhai",
        r#"check("gain", 3.dB, #{ min: 5.dB }); wait(100.s);"#,
    );
    let mut command = lab.command(&["run", "t.rhai", "--out", "run"]);
    let run = lab.spawn(
        command.stderr(File::create(lab.path("said")).unwrap()),
        "run",
    );
    eventually("it is printed", || {
        fs::read_to_string(lab.path("said"))
            .unwrap()
            .contains("FAIL: gain")
    });
    request(&run, "stop");
    run.finish().ends(130);
}

#[test]
fn a_change_of_the_carrier_in_a_pause_is_noticed_even_right_after_an_action() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    lab.write("t.rhai", r#"action("transmitter_on"); action("pad_out"); wait(3.s);
        check("carrier", analyzer("analyzer").level_at(transmitter().frequency), #{ max: 15.dBm });"#);
    let run = lab.start(&["t.rhai"]);
    run.await_journal("pad_out\",", 1);
    request(&run, "pause");
    await_pause(&run);
    assert_eq!(served.client("relays").write("PAD 1").query("TX?"), "0");
    request(&run, "continue");
    run.finish().ends(4).says("the carrier went from");
}
