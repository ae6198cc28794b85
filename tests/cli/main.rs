//! The binary as its users meet it, each test in an empty folder.

mod bench_files;
mod checks;
mod docs;
mod drivers;
mod lab;
mod language;
mod peers;
mod procedures;
mod reports;
#[cfg(unix)]
mod safety;
mod sftt;
mod simulator;
mod validity;
mod wire;
