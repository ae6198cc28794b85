//! Adaptive sweeps against the whole grid, on the same scenes.

use rimlab::{
    analysis::{Options, adaptive, recognize},
    data::{AnomalyKind, Conditions, Diagram, Recognition, nearest_index},
    units::linspace,
};

use crate::{
    random::{Tally, seeds},
    scene::Scene,
    zones::two_tone,
};

fn hinted(scene: &Scene) -> Options {
    Options {
        carrier: Some(scene.carrier.into()),
        ..Options::default()
    }
}

/// Takes from `whole` the rows that are asked for.
pub fn by_rows(whole: &Diagram, options: &Options) -> Diagram {
    let conditions = Conditions {
        grid_rows: Some(whole.f1().len()),
        ..whole.conditions
    };
    let mut f1 = vec![whole.f1()[0]];
    loop {
        let levels = f1
            .iter()
            .flat_map(|&hz| whole.row(nearest_index(whole.f1(), hz)))
            .copied()
            .collect();
        let part = Diagram::new(f1.clone(), whole.columns().to_vec(), levels, conditions).unwrap();
        match adaptive::next_rows(&part, whole.f1(), options) {
            due if due.is_empty() => return part,
            due => f1.extend(due),
        }
    }
}

fn by_cells(whole: &Diagram, rbw: f64, options: &Options) -> Diagram {
    let (conditions, width) = (
        Conditions {
            rbw_hz: Some(rbw),
            ..whole.conditions
        },
        whole.columns().len(),
    );
    let mut levels = vec![f32::NAN; whole.levels().len()];
    loop {
        let part = Diagram::new(
            whole.f1().to_vec(),
            whole.columns().to_vec(),
            levels.clone(),
            conditions,
        )
        .unwrap();
        match adaptive::next_cells(&part, options) {
            due if due.is_empty() => return part,
            due => due
                .into_iter()
                .for_each(|(row, column)| levels[row * width + column] = whole.row(row)[column]),
        }
    }
}

/// Prints how many times fewer readings were taken, and returns the median.
fn saving(mut savings: Vec<f64>) -> f64 {
    savings.sort_by(f64::total_cmp);
    let [least, lower, median] =
        [0, savings.len() / 10, savings.len() / 2].map(|index| savings[index]);
    println!(
        "times fewer: {median:.1} at the median, {lower:.1} or more in nine of ten, {least:.1} at the least"
    );
    median
}

fn saved(part: &Diagram) -> f64 {
    part.coverage().planned as f64 / part.coverage().measured as f64
}

#[test]
fn an_eighth_of_the_rows_gives_the_clear_lines_of_random_transmitters_and_nothing_false() {
    let (mut tally, mut savings) = (Tally::default(), Vec::new());
    for scene in seeds(40).map(Scene::random) {
        let scene = Scene {
            f1: linspace(scene.f1[0], scene.f1[scene.f1.len() - 1], 201),
            ..scene
        };
        let part = by_rows(&scene.draw(), &hinted(&scene));
        tally.add_plain(&scene, &recognize(&part, &hinted(&scene)).unwrap());
        savings.push(saved(&part));
    }
    let saving = saving(savings);
    tally.assert_at_least(99);
    assert!(tally.with_a_false_line == 0 && saving >= 8.0);
}

#[test]
fn rows_are_added_around_a_curve_or_a_patch_of_noise_until_it_is_outlined() {
    let scene = Scene::paper(1);
    let extent = |found: &Recognition, kind| {
        found
            .anomalies
            .iter()
            .find(|anomaly| anomaly.kind == kind)
            .unwrap()
            .f1_hz
    };
    let whole = scene.draw_with(|f1, x| {
        let oscillation = scene.tone(x - 2.1e9 - (f1 - 1.87e9).powi(2) / 3e7, -40.0);
        let is_noisy = (2.1e9..2.14e9).contains(&f1) && (1.85e9..1.88e9).contains(&x);
        (
            if (1.85e9..1.89e9).contains(&f1) {
                oscillation
            } else {
                0.0
            },
            if is_noisy { 1e-6 } else { 0.0 },
        )
    });
    let part = by_rows(&whole, &hinted(&scene));
    let found = recognize(&part, &hinted(&scene)).unwrap();
    for (kind, expected) in [
        (AnomalyKind::Curve, [1.85e9, 1.89e9]),
        (AnomalyKind::Noise, [2.1e9, 2.14e9]),
    ] {
        assert!(
            extent(&found, kind)
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() <= 4e6),
            "{found:?}"
        );
    }
    assert!(scene.false_lines(&found).is_empty() && part.f1().len() < 80);
}

#[test]
fn a_tenth_of_a_two_tone_plane_gives_its_clear_lines_and_nothing_false() {
    let (mut tally, mut savings) = (Tally::default(), Vec::new());
    for scene in seeds(20).map(two_tone) {
        // A narrow plane shows that the carrier is not quite where a wide sweep put it.
        let options = Options {
            carrier: Some((scene.carrier + (scene.seed % 4) as f64 * scene.rbw).into()),
            ..Options::default()
        };
        let part = by_cells(&scene.draw(), scene.rbw, &options);
        tally.add_plain(&scene, &recognize(&part, &options).unwrap());
        savings.push(saved(&part));
    }
    let saving = saving(savings);
    tally.assert_at_least(95);
    assert!(saving >= 10.0);
}

#[test]
fn a_line_that_no_product_explains_makes_the_whole_plane_be_read() {
    let mut scene = two_tone(0);
    scene.lines.push(crate::scene::Line {
        z1: 1,
        z2: 1,
        offset: -scene.carrier - 9.3 * scene.rbw,
        dbm: -30.0,
    });
    let part = by_cells(&scene.draw(), scene.rbw, &hinted(&scene));
    assert!(!part.coverage().is_partial());
}
