//! Adaptive runs against full ones, through the binary and the simulator.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::process::{Scratch, median};

const CLEAR_DB: f64 = 12.0;

/// From VHF to 6 GHz, with up to three spurs, a soft or a hard knee, and in half the cases a tuned output.
fn random_bench(seed: u64) -> (String, f64) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut uniform = |low: f64, high: f64| random.random_range(low..high);
    let (carrier, power) = (10_f64.powf(uniform(8.0, 9.77)).round(), uniform(10.0, 30.0));
    let spurs: Vec<String> = (0..uniform(0.0, 4.0) as usize)
        .map(|_| {
            let hz = carrier * (1.0 + uniform(0.006, 0.07) * uniform(-1.0, 1.0).signum());
            format!(
                "{{frequency: {hz:.0}, level: {:.1} dB}}",
                uniform(-55.0, -30.0)
            )
        })
        .collect();
    let tuned = Some(uniform(-0.3, 0.3))
        .filter(|&share| share > 0.0)
        .map(|share| format!(", bandwidth: {:.0}", carrier * (0.08 + share)));
    let bench = format!(
        "transmitter: {{frequency: {carrier}, power: {power:.1} dBm}}\ninstruments:\n  \
         interferer: {{address: SIM, max_level: 20 dBm}}\n  interferer2: {{address: SIM, max_level: 20 dBm}}\n  \
         analyzer: {{address: SIM, path_loss: {:.0} dB}}\n  relays: {{address: SIM, driver: scpi}}\nactions:\n  \
         transmitter_on: {{instrument: relays, send: TX ON}}\n  transmitter_off: {{instrument: relays, send: TX OFF}}\n\
         simulator:\n  seed: {seed}\n  transmitter: {{knee: {:.1}, reverse_coupling: {:.1} dB, spurs: [{}]{}}}\n",
        power + uniform(0.0, 10.0),
        uniform(2.0, 8.0),
        uniform(-12.0, 6.0),
        spurs.join(", "),
        tuned.unwrap_or_default()
    );
    (bench, carrier)
}

#[derive(Default)]
struct Tally {
    clear: usize,
    found: usize,
    /// Lines that the full sweep does not have, and of those the ones that it should have seen.
    only_adaptive: [usize; 2],
    savings: Vec<f64>,
}

impl Tally {
    fn add(&mut self, scratch: &Scratch, procedure: &str, seed: u64, tolerance_hz: f64) {
        let [full, adaptive] = ["full", "adaptive"]
            .map(|strategy| scratch.outputs(&format!("{procedure} --set strategy={strategy}")));
        let number = |value: &Value| value.as_f64().expect("a number");
        let [all, some] = [&full, &adaptive].map(|outputs| {
            outputs["recognition"]["components"]
                .as_array()
                .expect("lines")
        });
        let is_among = |line: &Value, others: &[Value]| {
            let is_near = |other: &&Value| {
                (number(&other["offset_hz"]) - number(&line["offset_hz"])).abs() <= tolerance_hz
            };
            others
                .iter()
                .filter(is_near)
                .any(|other| other["z1"] == line["z1"] && other["z2"] == line["z2"])
        };
        let is_clear = |line: &Value| number(&line["snr_db"]) >= CLEAR_DB;
        for line in all.iter().filter(|line| is_clear(line)) {
            self.clear += 1;
            if is_among(line, some) {
                self.found += 1
            } else {
                eprintln!("{procedure}, seed {seed}: missed {line}")
            }
        }
        for line in some.iter().filter(|line| !is_among(line, all)) {
            eprintln!("{procedure}, seed {seed}: only adaptive {line}");
            self.only_adaptive[usize::from(is_clear(line))] += 1;
        }
        self.savings.push(
            number(&adaptive["coverage"]["planned"]) / number(&adaptive["coverage"]["measured"]),
        );
    }
}

pub fn against_full(scratch: &Scratch) {
    println!(
        "| Procedure | Transmitters | Clear lines found | Not in the full run: faint, clear | Times fewer readings: median, least |\n|---|---|---|---|---|"
    );
    for (procedure, count) in [("sftt", 100), ("dftt", 30)] {
        let mut tally = Tally::default();
        for seed in 0..count {
            let (bench, carrier) = random_bench(seed);
            scratch.write("bench.yaml", bench);
            tally.add(scratch, procedure, seed, 6e-4 * carrier);
        }
        let Tally {
            clear,
            found,
            only_adaptive: [faint, strong],
            savings,
        } = tally;
        let least = savings.iter().copied().fold(f64::INFINITY, f64::min);
        println!(
            "| `{procedure}` | {count} | {found} of {clear} | {faint}, {strong} | {:.1}, {least:.1} |",
            median(savings)
        );
    }
}
