//! A site of 50 transmitters and 50 receivers, to order 5.

use std::time::Instant;

use rand::{Rng, SeedableRng};

use crate::process::{Scratch, seconds};

/// The radios lie at random on the 12.5 kHz channels of a band that begins at 146 MHz.
fn site(radios: usize, band_khz: u32) -> String {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut list = |letter: char, keys: &str| -> String {
        let entry = |number: usize| {
            let khz = 146_000.0 + 12.5 * f64::from(random.random_range(0..band_khz * 2 / 25));
            format!(
                "  - {{name: {letter}{number}, frequency: {khz} kHz, bandwidth: 12.5 kHz, {keys}}}\n"
            )
        };
        (0..radios).map(entry).collect()
    };
    let transmitters = list(
        'T',
        "power: 50 W, turn_around_loss: 10 dB, other_products_loss: 20 dB",
    );
    let receivers = list('R', "threshold: -116 dBm");
    format!(
        "max_order: 5\ndefault_coupling: 100 dB\ntransmitters:\n{transmitters}receivers:\n{receivers}"
    )
}

pub fn large(scratch: &Scratch) {
    println!("| Band | Hits | Tables | With `--json` | With `--report` |\n|---|---|---|---|---|");
    for band_khz in [28_000, 4000] {
        scratch.write("site.yaml", site(50, band_khz));
        let loaded = scratch
            .rimlab("site site.yaml --csv")
            .stdout(std::process::Stdio::piped())
            .output();
        let hits = loaded
            .expect("it starts")
            .stdout
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count()
            - 1;
        let figures = ["", "--json", "--report report"].map(|flag| {
            let command = format!("site site.yaml {flag}");
            let clear = || drop(std::fs::remove_dir_all(scratch.path("report")));
            clear();
            let time = seconds(&mut scratch.rimlab(&command));
            clear();
            format!("{time:.2} s, {:.0} MB", scratch.megabytes(&command))
        });
        println!(
            "| {} MHz | {hits} | {} |",
            band_khz / 1000,
            figures.join(" | ")
        );
    }
    for radios in [150, 1000] {
        scratch.write("site.yaml", site(radios, 28_000));
        let began = Instant::now();
        let status = scratch
            .rimlab("site site.yaml")
            .status()
            .expect("it starts");
        assert_eq!(status.code(), Some(2));
        println!(
            "\n{radios} of each are refused after {:.2} s",
            began.elapsed().as_secs_f64()
        );
    }
}
