//! Output that nobody reads, a terminal that closes, and what file shares do to a run folder.

use std::{
    fs::{self, File},
    process::{Command, Stdio},
};

use serialport::{SerialPort, TTYPort};

use crate::lab::{Lab, RADIO, eventually};

const CHATTY: &str = r#"action("transmitter_on"); let line = ""; line.pad(1000, 'x');
    for i in 0..500 { print(line); }"#;

#[test]
fn a_pipe_that_nobody_reads_holds_up_neither_the_run_nor_a_signal() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    lab.write("t.rhai", CHATTY);
    let mut unread = lab.start(&["t.rhai"]);
    eventually("the run is sealed", || {
        unread.folder.join("SHA256SUMS").exists()
    });
    assert_eq!(served.client("relays").query("TX?"), "0");
    unread.signal("TERM");
    assert_eq!(unread.child.wait().unwrap().code(), Some(0));

    // A reader that comes late loses nothing, and the bench is free meanwhile.
    let late = lab.start(&["t.rhai"]);
    eventually("the run is sealed", || {
        late.folder.join("SHA256SUMS").exists()
    });
    eventually("the bench is free", || {
        lab.rimlab(&["doctor"]).status == Some(0)
    });
    assert_eq!(
        late.finish()
            .ends(0)
            .stdout
            .lines()
            .filter(|line| line.len() == 1000)
            .count(),
        500
    );
}

#[test]
fn a_terminal_that_closes_under_a_progress_bar_loses_nothing() {
    let lab = Lab::new();
    let _served = lab.serve(Some(RADIO), &[]);
    lab.write("t.rhai", r#"defer(|| output("tidied", true)); sweep("Waiting", linspace(0.s, 1.s, 12), |t| { wait(60.ms); print(t); });"#);
    let (near, far) = TTYPort::pair().unwrap();
    let terminal = || {
        File::options()
            .write(true)
            .open(far.name().unwrap())
            .unwrap()
    };
    let mut command = lab.command(&["run", "t.rhai", "--out", "run"]);
    let running = lab.spawn(command.stdout(terminal()).stderr(terminal()), "run");
    running.await_journal(r#""event":"message""#, 3);
    drop((near, far));
    assert_eq!(running.finish().ends(0).output("tidied"), true);
}

#[test]
fn under_nohup_a_hangup_is_ignored() {
    let lab = Lab::new();
    let _served = lab.serve(Some(RADIO), &[]);
    lab.write("t.rhai", r#"action("transmitter_on"); wait(1.s);"#);
    let mut command = Command::new("nohup");
    command
        .args([
            env!("CARGO_BIN_EXE_rimlab"),
            "run",
            "t.rhai",
            "--out",
            "run",
        ])
        .current_dir(lab.path(""));
    let running = lab.spawn(
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped()),
        "run",
    );
    running.await_journal("transmitter_on\",", 1);
    running.signal("HUP");
    running.finish().ends(0);
}

#[test]
fn the_journal_itself_is_never_locked_and_a_macs_own_files_are_no_change() {
    let lab = Lab::new();
    let _served = lab.serve(Some(RADIO), &[]);
    lab.write(
        "t.rhai",
        r#"action("transmitter_on"); save("carrier", analyzer("analyzer").trace()); wait(600.s);"#,
    );
    let running = lab.start(&["t.rhai"]);
    running.await_journal(r#""event":"save""#, 1);
    File::open(running.folder.join("journal.jsonl"))
        .unwrap()
        .try_lock()
        .unwrap();
    lab.rimlab(&["resume", "run-0"]).ends(2);
    running.signal("INT");
    let run = running.finish();
    assert!(!run.folder.join("journal.lock").exists());
    fs::write(run.folder.join("data/._carrier.csv"), "a resource fork").unwrap();
    lab.rimlab(&["verify", "run-0"]).ends(0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_failed_write_to_standard_output_is_an_error() {
    let lab = Lab::new();
    let full = File::options().write(true).open("/dev/full").unwrap();
    lab.spawn(lab.command(&["list"]).stdout(full), "")
        .finish()
        .ends(2)
        .says("cannot write to standard output");
}
