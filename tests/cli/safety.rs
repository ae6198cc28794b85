//! The bench ends safe, however the run ends.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering},
};

use crate::{
    lab::{Lab, RADIO, Served},
    wire::{Then, intercept},
};

pub const LIVE: &str = r#"action("transmitter_on"); let g = generator("interferer"); g.level = 0.dBm; g.on(); output("live", true);"#;

pub fn is_safe(served: &Served) -> bool {
    served.client("interferer").query("OUTP?") == "0" && served.client("relays").query("TX?") == "0"
}

#[test]
fn after_success_failure_or_error_generators_go_off_and_then_the_transmitter() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    let endings = [
        (0, ""),
        (0, "exit();"),
        (1, "require(\"r\", false);"),
        (3, "throw 1;"),
        (3, "fn f() { f() } f();"),
        (0, "defer(|| g.on());"),
    ];
    for (status, ending) in endings {
        let outcome = lab.script(&format!("{LIVE}{ending}")).ends(status);
        assert!(is_safe(&served), "{ending}");
        let traffic = outcome.file("traffic.jsonl");
        assert!(traffic.rfind(":OUTP OFF") < traffic.rfind("TX OFF"));
    }
}

#[test]
fn a_signal_stops_whatever_the_script_is_doing() {
    // If the tests run under nohup, rimlab would inherit that a hangup is ignored. It inherits no handler.
    let has_hung_up = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGHUP, has_hung_up).unwrap();
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &["--real-time"]);
    let busy = [
        ("INT", "loop {}"),
        ("TERM", "wait(1000.s);"),
        ("HUP", "sleep(1000);"),
        ("QUIT", "loop {}"),
        ("TSTP", "loop {}"),
        (
            "INT",
            "loop { try { [1].map(|x| { loop { g.on(); } }); } catch {} }",
        ),
        (
            "TERM",
            r#"let sa = analyzer("analyzer"); sa.rbw = 100.Hz; sa.trace();"#,
        ),
    ];
    for (signal, work) in busy {
        lab.write(
            "t.rhai",
            format!(r#"{LIVE} defer(|| output("was_on", g.is_on)); test "t" {{ check("c", true); {work} }}"#),
        );
        let run = lab.start(&["t.rhai"]);
        run.await_journal("\"event\":\"check\"", 1);
        assert!(!is_safe(&served));
        run.signal(signal);
        let outcome = run.finish().ends(130);
        assert!(is_safe(&served), "{work}");
        let result = outcome.result();
        assert!(
            result["verdict"] == "aborted" && result["tests"][0]["verdict"] == "aborted",
            "{result}"
        );
        assert_eq!(outcome.output("was_on"), false);
    }
}

#[test]
fn deferred_work_cannot_switch_rf_on_again_and_a_second_signal_ends_it() {
    let lab = Lab::new();
    let served = lab.serve(Some(RADIO), &[]);
    lab.write("t.rhai", format!(r#"defer(|| {{ output("deferring", 1); loop {{}} }}); defer(|| generator("interferer").on()); {LIVE} loop {{}}"#));
    let run = lab.start(&["t.rhai"]);
    run.await_journal("\"name\":\"live\"", 1);
    run.signal("INT");
    run.await_journal("\"name\":\"deferring\"", 1);
    assert!(is_safe(&served));
    run.signal("INT");
    let outcome = run.finish().says("stays off");
    assert!(outcome.status != Some(0) && is_safe(&served));
}

#[test]
fn an_output_that_cannot_be_confirmed_off_is_an_error_said_loudly() {
    let lab = Lab::new();
    let served = lab.serve(Some(&RADIO.replace("13 dBm", "13 dBm, timeout: 1 s")), &[]);
    let was_on = Arc::new(AtomicBool::new(false));
    intercept(&lab, &served, "interferer", move |message| {
        let stuck = was_on.fetch_or(message.contains(":OUTP ON"), Ordering::SeqCst);
        if stuck && message == ":OUTP OFF" {
            Then::Ignore
        } else {
            Then::Pass
        }
    });
    let outcome = lab
        .script(&format!(r#"{LIVE} check("fine", true);"#))
        .ends(3)
        .says("RF MAY STILL BE ON");
    assert!(
        outcome.result()["verdict"] == "error"
            && outcome.file("report.html").contains("RF MAY STILL BE ON")
    );
    assert_eq!(served.client("relays").query("TX?"), "0");
}

#[test]
fn a_silent_generator_does_not_keep_the_transmitter_on() {
    let lab = Lab::new();
    let served = lab.serve(Some(&RADIO.replace("13 dBm", "13 dBm, timeout: 2 s")), &[]);
    let heard: Arc<Mutex<Vec<String>>> = Arc::default();
    for role in ["interferer", "relays"] {
        let heard = heard.clone();
        intercept(&lab, &served, role, move |message| {
            let mut heard = heard.lock().unwrap();
            heard.push(message.to_owned());
            if role == "interferer" && heard.iter().any(|sent| sent == "PAD 1") {
                Then::Ignore
            } else {
                Then::Pass
            }
        });
    }
    lab.script(&format!(r#"{LIVE} instrument("relays").write("PAD 1");"#))
        .ends(3)
        .says("RF MAY STILL BE ON");
    let heard = heard.lock().unwrap();
    let ending = heard.iter().skip_while(|sent| *sent != "PAD 1");
    let mut order: Vec<&String> = ending.filter(|sent| sent.ends_with(" OFF")).collect();
    order.dedup();
    assert_eq!(order, [":OUTP OFF", "TX OFF", ":OUTP OFF"]);
}

#[test]
fn a_closed_pipe_does_not_stop_the_run() {
    let lab = Lab::new();
    lab.write(
        "t.rhai",
        format!("{LIVE} for i in 0..5000 {{ print(i); info(i); }}"),
    );
    let mut run = lab.start(&["t.rhai"]);
    drop((run.child.stdout.take(), run.child.stderr.take()));
    assert_eq!(run.finish().ends(0).result()["verdict"], "done");
}
