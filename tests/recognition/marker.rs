use rimlab::analysis::{AnalysisError, Options, name_line};

use crate::{naming::paper_with, scene::line};

#[test]
fn two_rough_points_name_the_line_under_them() {
    let diagram = paper_with(&[line(-1, 4e9, -8.0), line(-2, 6e9, -26.0)]).draw();
    let found = name_line(
        &diagram,
        [[1951e6, 2100e6], [2049e6, 1903e6]],
        &Options::default(),
    )
    .unwrap();
    let [component] = &found.components[..] else {
        panic!("{found:?}")
    };
    assert_eq!(
        (component.formula().as_str(), component.order),
        ("3·ft − 2·f1", Some(5))
    );
    assert!((component.level_dbm + 26.0).abs() < 0.2);
}

#[test]
fn a_line_too_faint_to_find_is_named_from_the_points_and_reads_below_the_noise() {
    let found = name_line(
        &paper_with(&[]).draw(),
        [[1950e6, 1900e6], [2050e6, 2100e6]],
        &Options::default(),
    )
    .unwrap();
    assert_eq!(found.components[0].order_label(), "3 (L)");
    assert!(found.components[0].snr_db.unwrap() < -5.0);
}

#[test]
fn points_on_no_possible_line_are_refused() {
    let name = |markers| name_line(&paper_with(&[]).draw(), markers, &Options::default());
    assert_eq!(
        name([[1900e6, 1850e6], [2100e6, 2150e6]]),
        Err(AnalysisError::MarkerSlope(1.5))
    );
    assert_eq!(
        name([[1900e6, 1850e6], [1900e6, 2150e6]]),
        Err(AnalysisError::MarkersTogether)
    );
}
