//! Runs that are stopped at seeded random moments. `RIMLAB_STOPS` is how many.

use std::{
    process::Command,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{
    lab::{Lab, RADIO},
    wire::{Then, intercept},
};

const GENERATORS: [&str; 3] = ["interferer", "carrier", "spur"];
const SFTT: [&str; 3] = ["sftt", "--set", "f1_points=61"];

/// A moment is a number of messages, so that it does not depend on the machine's speed.
#[derive(Default)]
struct Plan {
    messages: usize,
    stop_at: usize,
    /// A signal's name, or the role whose link is cut.
    how: &'static str,
    process: Option<u32>,
    stopped: Option<Instant>,
    /// From the stop to the first command that switches each generator off.
    off_after: Vec<(&'static str, Duration)>,
}

impl Plan {
    fn decide(&mut self, role: &'static str, message: &str) -> Then {
        self.messages += 1;
        if let Some(process) = self.process.take_if(|_| self.messages >= self.stop_at) {
            self.stopped = Some(Instant::now());
            if self.how.starts_with(char::is_uppercase) {
                assert!(
                    Command::new("sh")
                        .args(["-c", &format!("kill -{} {process}", self.how)])
                        .status()
                        .unwrap()
                        .success()
                );
            }
        }
        let Some(stopped) = self.stopped else {
            return Then::Pass;
        };
        if message == ":OUTP OFF" && self.off_after.iter().all(|(known, _)| *known != role) {
            self.off_after.push((role, stopped.elapsed()));
        }
        if self.how == role {
            Then::Close
        } else {
            Then::Pass
        }
    }
}

#[test]
fn a_stopped_run_leaves_rf_off_or_says_so_keeps_its_rows_and_resumes_to_the_same_table() {
    let lab = Lab::new();
    let (served, plan) = (lab.serve(None, &[]), Arc::new(Mutex::new(Plan::default())));
    for role in GENERATORS.into_iter().chain(["analyzer"]) {
        let plan = plan.clone();
        intercept(&lab, &served, role, move |message| {
            plan.lock().unwrap().decide(role, message)
        });
    }
    let whole = lab.run(&SFTT).ends(0);
    let messages = plan.lock().unwrap().messages;
    let (mut warned, mut slowest) = (0, Duration::ZERO);
    let stops = std::env::var("RIMLAB_STOPS").map_or(4, |count| count.parse().unwrap());
    for seed in 0..stops {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let cut = ["interferer", "analyzer"][random.random_range(0..2)];
        // The last few messages are those of the safe state, when there is nothing left to stop.
        let (how, stop_at) = (
            ["INT", "TERM", "KILL", cut][seed as usize % 4],
            random.random_range(1..messages - 30),
        );
        let running = {
            let mut plan = plan.lock().unwrap();
            let running = lab.start(&SFTT);
            *plan = Plan {
                how,
                stop_at,
                process: Some(running.child.id()),
                ..Plan::default()
            };
            running
        };
        let run = running.finish();
        let case = format!("seed {seed}: {how} at message {stop_at}\n{}", run.stderr);
        let Plan { off_after, .. } = std::mem::take(&mut *plan.lock().unwrap());
        let is_loud = run.stderr.contains("RF MAY STILL BE ON");
        assert!(
            run.status != Some(0) && (!is_loud || how == "interferer" && run.status == Some(3)),
            "{case}"
        );
        for role in GENERATORS {
            assert!(
                served.client(role).query("OUTP?") == "0" || is_loud && role == how,
                "{case}"
            );
        }
        warned += usize::from(is_loud);
        if how == "KILL" {
            assert!(
                run.file("journal.jsonl")
                    .contains("its guardian made the bench safe"),
                "{case}"
            );
            slowest = off_after
                .iter()
                .map(|(_, time)| *time)
                .fold(slowest, Duration::max);
        }

        // Each frequency that the interferer was sent follows a completed row, but for the first few.
        let begun = run
            .file("traffic.jsonl")
            .matches(r#""interferer","flow":"sent","text":":FREQ "#)
            .count();
        let rows = run.rows();
        assert!(
            rows.len() + 5 >= begun && whole.rows().starts_with(&rows),
            "{case}"
        );
        lab.rimlab(&["report", run.folder.to_str().unwrap()])
            .ends(0);
        let resumed = lab.resume(&run, &[]).ends(0);
        assert!(
            resumed.rows() == whole.rows()
                && resumed.output("recognition") == whole.output("recognition"),
            "{case}"
        );
    }
    println!(
        "{stops} runs, {warned} with the loud warning; after a kill, every generator was told off within {slowest:.0?}"
    );
}

#[test]
fn the_guardian_switches_off_the_transmitter_too_over_any_link_and_outlives_a_kill_of_the_process_group()
 {
    for link in ["socket", "vxi11", "hislip"] {
        let lab = Lab::new();
        let _served = lab.serve(Some(RADIO), &["--link", link, "--dialect", "anapico"]);
        lab.write("on.rhai", r#"action("transmitter_on"); let g = generator("interferer"); g.level = 0.dBm; g.on(); print("on"); loop {}"#);
        let mut command = lab.command(&["run", "on.rhai", "--out", "on"]);
        let running = lab.spawn(
            std::os::unix::process::CommandExt::process_group(&mut command, 0),
            "on",
        );
        running.await_journal(r#""text":"on""#, 1);
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -KILL -{}", running.child.id())])
                .status()
                .unwrap()
                .success()
        );
        running
            .finish()
            .says("its guardian has made the bench safe");
        lab.rimlab(&["doctor"]).ends(0).says("output          off");
        assert_eq!(
            lab.script(r#"output("tx", instrument("relays").query("TX?"));"#)
                .output("tx"),
            "0"
        );
    }
}
