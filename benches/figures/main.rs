//! The figures of docs/figures.md, each from whole processes. `benches/run` installs the peers and runs this.

mod adaptive;
mod bench_time;
mod peers;
mod process;
mod real_time;
mod scaling;
mod site;
mod station;

use std::{env, process::ExitCode};

use process::Scratch;

type Section = (&'static str, fn(&Scratch), bool);

/// With whether each needs the peers.
const SECTIONS: [Section; 8] = [
    ("bench-time", bench_time::procedures, false),
    ("commands", scaling::commands, false),
    ("scaling", scaling::files, false),
    ("adaptive", adaptive::against_full, false),
    ("site", site::large, false),
    ("peers", peers::side_by_side, true),
    ("real-time", real_time::sweeps, true),
    ("station", station::page, true),
];

fn main() -> ExitCode {
    if let Some(status) = process::act_as_rimlab() {
        return status;
    }
    let wanted: Vec<String> = env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    for (name, section, needs_peers) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            if needs_peers && env::var_os("RIMLAB_PYTHON").is_none() {
                println!("This needs the peers: use benches/run.");
            } else {
                section(&Scratch::new());
            }
        }
    }
    ExitCode::SUCCESS
}
