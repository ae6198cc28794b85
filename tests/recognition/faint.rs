//! Lines that no single trace shows.

use rimlab::analysis::{Options, recognize};

use crate::{
    random::seeds,
    scene::{Scene, line},
};

#[test]
fn a_product_as_strong_as_the_noise_is_found_with_its_level_and_snr() {
    let (mut lines, mut squares) = (0, 0.0);
    for seed in seeds(6) {
        let mut scene = Scene::paper(seed);
        let faint =
            [-4, -3, -2, -1, 2, 3, 4].map(|z1| line(z1, f64::from(1 - z1) * 2e9, scene.floor_dbm));
        scene.lines.extend(faint);
        let found = recognize(&scene.draw(), &Options::default()).unwrap();
        assert_eq!(found.components.len(), scene.lines.len(), "seed {seed}");
        for line in &faint {
            let component = scene.find(line, &found).unwrap();
            assert!(
                (component.level_dbm - line.dbm).abs() < 1.5
                    && component.snr_db.unwrap().abs() < 1.5,
                "{component:?}"
            );
            (lines, squares) = (
                lines + 1,
                squares + (component.level_dbm - line.dbm).powi(2),
            );
        }
    }
    println!(
        "{lines} lines at the noise power, their levels off by {:.2} dB rms",
        (squares / f64::from(lines)).sqrt()
    );
}

#[test]
fn false_alarms_stay_within_the_stated_rate() {
    let noise = |seed: u64| Scene {
        lines: Vec::new(),
        ..Scene::random(2_000_000 + seed)
    };
    let diagrams: Vec<_> = seeds(100).map(|seed| noise(seed).draw()).collect();
    for false_alarm in [0.2, 0.02, Options::default().false_alarm] {
        let options = Options {
            false_alarm,
            ..Options::default()
        };
        let has_line = |diagram: &&_| !recognize(diagram, &options).unwrap().components.is_empty();
        let alarms = diagrams.iter().filter(has_line).count();
        let count = diagrams.len();
        println!(
            "{alarms} of {count} diagrams of noise had a line at a stated rate of {false_alarm}"
        );
        assert!(alarms as f64 <= false_alarm * count as f64);
    }
}
