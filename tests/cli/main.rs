//! The binary as its users meet it, each test in an empty folder.

mod accuracy;
mod adaptive;
mod authoring;
mod bench_files;
#[cfg(unix)]
mod buses;
mod calibration;
mod checks;
mod decisions;
mod docs;
mod doctor;
mod drivers;
mod dropouts;
mod duty_cycle;
mod false_passes;
mod families;
mod faults;
mod files;
mod imports;
#[cfg(unix)]
mod interruptions;
mod lab;
mod language;
mod layers;
mod left_over;
mod libraries;
mod limits;
mod lines;
#[cfg(unix)]
mod links;
mod mistakes;
mod modulated;
mod monitor;
mod paths;
#[cfg(unix)]
mod pause;
mod peers;
mod plans;
mod procedures;
mod records;
mod releases;
mod replay;
mod reports;
#[cfg(unix)]
mod resume;
#[cfg(unix)]
mod safety;
mod sftt;
mod simulator;
mod site;
mod site_files;
mod sizes;
#[cfg(unix)]
mod stand_ins;
mod standards;
#[cfg(unix)]
mod station;
mod station_page;
#[cfg(unix)]
mod statistics;
mod sweep_logs;
mod tables;
#[cfg(unix)]
mod terminals;
mod typed_values;
mod uploads;
mod validity;
mod web;
mod wire;
mod wrong_verdicts;
