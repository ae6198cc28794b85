//! The transmitter is never keyed for longer than its bench file allows.

use std::fs;

use serde_json::Value;

use crate::lab::{Lab, Outcome, RADIO, assert_near, repository};

fn limited(max_key_down: &str, rest: &str) -> String {
    RADIO.replace(
        "power: 17 dBm",
        &format!("power: 17 dBm, max_key_down: {max_key_down}, rest: {rest}"),
    )
}

fn vhf() -> String {
    fs::read_to_string(repository("examples/vhf.yaml")).unwrap()
}

fn rests(run: &Outcome) -> u64 {
    run.result()["monitor"]["rests"].as_u64().unwrap()
}

fn bench_time(run: &Outcome, name: &str) -> f64 {
    run.result()["bench_time"][name].as_f64().unwrap()
}

#[test]
fn the_survey_passes_on_a_radio_with_a_time_out_timer_and_does_not_without_rests() {
    let lab = Lab::with_bench(&vhf());
    let run = lab.run(&["survey"]).ends(0).says("PASS");
    assert!(rests(&run) > 0 && bench_time(&run, "longest_key_down_seconds") <= 60.0);
    assert_eq!(run.result()["warnings"], serde_json::json!([]));

    let check = lab.rimlab(&["check", "survey", "--json"]).ends(0);
    let estimate = serde_json::from_str::<Value>(&check.stdout).unwrap()["dry_run"].take();
    assert_eq!(estimate["rests"], rests(&run));
    assert!(estimate["seconds"].as_f64().unwrap() > 90.0 * rests(&run) as f64);

    lab.edit_bench(", max_key_down: 60 s, rest: 90 s", "");
    lab.edit_bench("time_out: 60 s", "time_out: 10 s");
    lab.run(&["survey"]).ends(4).says("timed out");
}

#[test]
fn a_wait_and_short_pauses_count_as_key_down_time() {
    let lab = Lab::with_bench(&format!(
        "{}simulator: {{transmitter: {{time_out: 10 s}}}}",
        limited("10 s", "30 s")
    ));
    let carrier = r#"check("up", analyzer("analyzer").level_at(935.2.MHz), #{ min: 16.dBm });"#;
    let waiting = lab
        .script(&format!(
            r#"action("transmitter_on"); wait(100.s); {carrier}"#
        ))
        .ends(0);
    assert!(rests(&waiting) >= 2 && bench_time(&waiting, "longest_key_down_seconds") <= 10.0);

    // Five times 6 s need two rests at least, however often the script lets go of the key.
    let pausing = lab
        .script(r#"for i in 0..5 { action("transmitter_on"); wait(6.s); action("transmitter_off"); wait(1.s); }"#)
        .ends(0);
    assert!(bench_time(&pausing, "bench_seconds") > 2.0 * 30.0);
}

#[test]
fn a_sweep_that_is_longer_than_the_key_down_time_is_refused() {
    let run = Lab::with_bench(&limited("10 s", "30 s"))
        .script(r#"action("transmitter_on"); let sa = analyzer("analyzer"); sa.configure(#{ span: 10.MHz, rbw: 1.kHz }); sa.trace();"#)
        .ends(3)
        .says("does not fit into the transmitter's max_key_down of 10 s");
    assert!(bench_time(&run, "longest_key_down_seconds") < 10.0);
}

#[test]
fn a_transmitter_that_does_not_come_back_after_a_rest_earns_no_pass() {
    let fault = "simulator: {faults: [{role: relays, on: TX ON, after: 1, effect: ignore}]}";
    Lab::with_bench(&format!("{}{fault}", limited("10 s", "30 s")))
        .script(
            r#"action("transmitter_on"); let sa = analyzer("analyzer"); sa.level_at(935.2.MHz);
            wait(50.s); check("spur", sa.level_at(940.MHz), #{ max: 0.dBm });"#,
        )
        .ends(4);
}

#[test]
fn an_action_that_sends_the_keying_command_counts_as_keying() {
    let own =
        "  ptt: {instrument: relays, send: TX ON}\n  release: {instrument: relays, send: TX OFF}\n";
    let run = Lab::with_bench(&format!("{}{own}", limited("10 s", "30 s")))
        .script(r#"action("ptt"); wait(9.s); action("release"); wait(500.s);"#)
        .ends(0);
    assert_eq!(rests(&run), 1);
}

#[test]
fn a_transmitter_that_stays_on_in_a_rest_ends_the_run() {
    let fault = "simulator: {faults: [{role: relays, on: TX OFF, effect: ignore}]}";
    Lab::with_bench(&format!("{}{fault}", limited("10 s", "30 s")))
        .script(
            r#"action("transmitter_on"); analyzer("analyzer").level_at(935.2.MHz); wait(50.s);"#,
        )
        .ends(3)
        .says("RF IS STILL ON");
}

#[test]
fn set_transmitter_retunes_unkeyed_and_the_defaults_follow() {
    let run = Lab::with_bench(&vhf())
        .script(
            r#"action("transmitter_on"); set_transmitter(#{ frequency: 146.MHz, power: 5.W });
            output("dbm", analyzer("analyzer").level_at(transmitter().frequency));
            output("points", run_procedure("tia603").outputs.carrier_dbm);"#,
        )
        .ends(0);
    assert_near(run.number("dbm"), 37.0, 0.4);
    assert_near(run.number("points"), 37.0, 0.4);
    let mut sent = run.sent("radio");
    sent.retain(|command| !command.contains('?') && !command.starts_with('*'));
    let retuning = ["TX OFF", "FREQ 146000000", "PWR 5", "TX ON"];
    assert!(sent.windows(4).any(|four| four == retuning), "{sent:?}");
}

#[test]
fn a_channel_that_the_radio_does_not_take_earns_no_pass() {
    let script = r#"set_transmitter(#{ frequency: 174.MHz }); action("transmitter_on");
        check("spur", analyzer("analyzer").level_at(175.MHz), #{ max: 0.dBm });"#;
    let deaf = format!(
        "{}  faults: [{{role: radio, on: FREQ, effect: ignore}}]",
        vhf()
    );
    Lab::with_bench(&deaf).script(script).ends(4);
    Lab::with_bench(&vhf())
        .script(&script.replace("174.MHz", "150.MHz"))
        .ends(3);
}

#[test]
fn a_power_that_the_analyzer_cannot_take_is_refused_before_it_is_sent() {
    let run = Lab::with_bench(&vhf())
        .script("set_transmitter(#{ power: 2000.W });")
        .ends(3)
        .says("max_input");
    assert!(!run.file("traffic.jsonl").contains("PWR 2000"));
}

#[test]
fn an_argument_stays_a_value() {
    let lab = Lab::with_bench(&vhf());
    let sent = lab
        .script(r#"action("supply", 13.8);"#)
        .ends(0)
        .sent("supply");
    assert!(sent.contains(&"VOLT 13.8".into()));
    for value in [
        r#""1;TX ON""#,
        r#""1\nTX ON""#,
        r#""1, 2""#,
        r#""""#,
        "0.0 / 0.0",
    ] {
        let run = lab
            .script(&format!(r#"action("supply", {value});"#))
            .ends(3);
        assert!(!run.file("traffic.jsonl").contains("VOLT"), "{value}");
    }
    for call in [
        r#""supply""#,
        r#""pad_in", 1"#,
        r#""transmitter_frequency", 5.W"#,
    ] {
        assert_ne!(
            lab.script(&format!("action({call});")).status,
            Some(0),
            "{call}"
        );
    }
}

#[cfg(unix)]
mod in_real_time {
    use std::io::Write;

    use serialport::{SerialPort, TTYPort};

    use super::*;
    use crate::{
        lab::eventually,
        safety::{LIVE, is_safe},
    };

    #[test]
    fn rf_goes_off_while_the_script_is_busy_or_the_process_is_stopped() {
        for (signal, says) in [
            ("0", "RF is now OFF"),
            ("STOP", "its guardian switches RF off"),
        ] {
            let lab = Lab::new();
            let served = lab.serve(Some(&limited("3 s", "60 s")), &["--real-time"]);
            lab.write("t.rhai", format!("{LIVE} loop {{}}"));
            let run = lab.start(&["t.rhai"]);
            run.await_journal(r#""name":"live""#, 1);
            run.signal(signal);
            eventually("RF is off", || is_safe(&served));
            std::thread::sleep(std::time::Duration::from_millis(800));
            run.signal("INT");
            run.signal("CONT");
            run.finish().says(says);
            assert!(is_safe(&served));
        }
    }

    #[test]
    fn a_prompt_says_that_rf_is_on_and_does_not_keep_it_on() {
        let lab = Lab::new();
        let served = lab.serve(Some(&limited("3 s", "1 s")), &["--real-time"]);
        let carrier = r#"check("up", analyzer("analyzer").level_at(935.2.MHz), #{ min: 16.dBm });"#;
        lab.write(
            "t.rhai",
            format!(r#"{LIVE} prompt("Read the meter"); {carrier}"#),
        );
        let (mut keyboard, mut terminal) = TTYPort::pair().unwrap();
        terminal.set_exclusive(false).unwrap();
        let mut command = lab.command(&["run", "t.rhai", "--out", "run"]);
        command.stdin(fs::File::open(terminal.name().unwrap()).unwrap());
        let run = lab.spawn(&mut command, "run");
        run.await_journal(r#""name":"live""#, 1);
        eventually("RF is off", || is_safe(&served));
        keyboard.write_all(b"\n").unwrap();
        run.finish()
            .ends(0)
            .says("RF IS ON: the transmitter, interferer")
            .says("RF is now OFF");
    }
}
