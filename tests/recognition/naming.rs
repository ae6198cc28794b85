//! The channeling equation, and diagrams that are awkward in one way each.

use rimlab::{
    analysis::{AnalysisError, Options, recognize},
    data::{Coefficients, Conditions, Diagram, Kind, Recognition},
    units::linspace,
};

use crate::scene::{Line, Scene, line};

pub fn paper_with(lines: &[Line]) -> Scene {
    let mut scene = Scene::paper(1);
    scene.lines.extend(lines);
    scene
}

fn found(scene: &Scene) -> Recognition {
    recognize(&scene.draw(), &Options::default()).unwrap()
}

#[test]
fn of_twins_the_one_with_the_stronger_spur_is_preferred() {
    for (lower, upper, expected) in [(-31.0, -29.0, [0, -1]), (-29.0, -31.0, [1, 0])] {
        let product = line(1, -30e6, -52.0);
        let scene = paper_with(&[line(0, 1970e6, lower), line(0, 2030e6, upper), product]);
        let found = found(&scene);
        let component = scene.find(&product, &found).unwrap();
        assert_eq!(component.z_spurs, expected);
        let twin = Coefficients {
            z3: -component.z3,
            z_spurs: vec![-expected[1], -expected[0]],
        };
        assert_eq!(component.alternatives, [twin]);
    }
}

#[test]
fn a_line_that_fits_nothing_is_unexplained_however_many_spurs_there_are() {
    let stranger = line(-1, 4e9 + 11.3e6, -30.0);
    let spurs =
        [1851.7e6, 1903.1e6, 1962.9e6, 2024.3e6, 2071.9e6, 2133.7e6].map(|hz| line(0, hz, -25.0));
    let scene = paper_with(&[&spurs[..], &[stranger, line(-1, 2e9 + 2071.9e6, -50.0)]].concat());
    let found = found(&scene);
    assert_eq!(found.spurs_hz.len(), 6);
    assert_eq!(
        scene.find(&stranger, &found).unwrap().kind,
        Kind::Unexplained
    );
    assert_eq!(
        scene
            .find(scene.lines.last().unwrap(), &found)
            .unwrap()
            .z_spurs,
        [0, 0, 0, 0, 1, 0]
    );
}

#[test]
fn a_product_above_the_order_limit_says_which_order_would_fit() {
    let eleventh = line(-5, 12e9, -50.0);
    let scene = paper_with(&[eleventh]);
    let component = scene.find(&eleventh, &found(&scene)).cloned().unwrap();
    assert_eq!(
        (component.kind, component.order, component.fits_order),
        (Kind::Unexplained, None, Some(11))
    );
    let wider = recognize(
        &scene.draw(),
        &Options {
            max_order: 11,
            ..Options::default()
        },
    )
    .unwrap();
    assert_eq!(
        scene.find(&eleventh, &wider).unwrap().order_label(),
        "11 (H)"
    );
}

#[test]
fn the_nominal_carrier_is_only_a_hint() {
    let scene = paper_with(&[line(-4, 10e9, -50.0)]);
    let found = recognize(
        &scene.draw(),
        &Options {
            carrier: Some(2003e6.into()),
            ..Options::default()
        },
    )
    .unwrap();
    assert!((found.carrier_hz.unwrap() - 2e9).abs() < 20e3);
    assert_eq!(found.components.last().unwrap().order_label(), "9 (H)");
}

#[test]
fn a_product_that_shows_only_near_the_carrier_is_found() {
    let scene = Scene::paper(2);
    // A tuned output stage: 2·f_t − f1 falls 40 dB by 40 MHz from the carrier.
    let diagram = scene.draw_with(|f1, fr| {
        (
            scene.tone(4e9 - f1 - fr, -30.0 - (f1 - 2e9).abs() / 1e6),
            0.0,
        )
    });
    let found = recognize(&diagram, &Options::default()).unwrap();
    let product = scene.find(&line(-1, 4e9, 0.0), &found).unwrap();
    assert!(
        product.peak_dbm > -42.0 && product.f1_hz[1] < 2060e6,
        "{product:?}"
    );
    assert_eq!((found.components.len(), found.anomalies.len()), (3, 0));
}

#[test]
fn a_step_in_the_floor_is_no_line() {
    for seed in 0..4 {
        let scene = Scene::paper(seed);
        let step = 10_f64.powf(-7.2) * 0.2 * 3_f64.powi(seed as i32);
        let found = recognize(
            &scene.draw_with(|_, fr| (0.0, if fr > 2.1e9 { step } else { 0.0 })),
            &Options::default(),
        );
        assert_eq!(
            found.map(|found| (found.components.len(), found.anomalies.len())),
            Ok((2, 0)),
            "seed {seed}"
        );
    }
}

#[test]
fn missing_cells_and_a_floor_without_noise_do_no_harm() {
    let drawn = paper_with(&[line(-1, 4e9, -20.0)]).draw();
    let clipped = drawn.levels().iter().enumerate().map(|(i, &dbm)| {
        if i % 53 == 0 {
            f32::NAN
        } else {
            dbm.max(-62.0)
        }
    });
    let diagram = Diagram::new(
        drawn.f1().to_vec(),
        drawn.columns().to_vec(),
        clipped.collect(),
        drawn.conditions,
    )
    .unwrap();
    let formulas: Vec<String> = recognize(&diagram, &Options::default())
        .unwrap()
        .components
        .iter()
        .map(|c| c.formula())
        .collect();
    assert_eq!(formulas, ["f1", "ft", "2·ft − f1"]);
}

#[test]
fn a_diagram_that_cannot_show_slopes_is_refused() {
    let flat = |f1: Vec<f64>| {
        let levels = vec![-70.0; f1.len() * 100];
        recognize(
            &Diagram::new(f1, linspace(1e9, 2e9, 100), levels, Conditions::default()).unwrap(),
            &Options::default(),
        )
    };
    assert!(matches!(
        flat(vec![1e9, 2e9]),
        Err(AnalysisError::TooSmall { .. })
    ));
    assert_eq!(
        flat(linspace(1e9, 1.001e9, 20)),
        Err(AnalysisError::NoSlopes)
    );
    assert_eq!(flat(linspace(1e9, 2e9, 20)).unwrap().components, []);
}

#[test]
fn a_generator_whose_reference_is_off_still_has_its_products_named() {
    let (carrier, error) = (433.92e6, 3.5e3);
    let axis = |count| linspace(carrier - 200e3, carrier + 200e3, count);
    let product = |z1: i32, dbm| line(z1, f64::from(1 - z1) * carrier + f64::from(z1) * error, dbm);
    let lines = vec![
        product(0, 17.0),
        product(1, -10.0),
        product(-1, -15.0),
        product(2, -40.0),
        product(-2, -45.0),
    ];
    let scene = Scene {
        carrier,
        f1: axis(101),
        columns: axis(1001),
        rbw: 1e3,
        lines,
        ..Scene::paper(1)
    };
    let named = found(&scene);
    for line in &scene.lines {
        assert_eq!(
            scene
                .find(line, &named)
                .map(|found| (found.z3, found.order.is_some())),
            Some((1 - line.z1, true))
        );
    }

    let (tuned, error) = (carrier + 30e3, 1.5e3);
    let product = |(z1, z2): (i32, i32)| {
        let offset = f64::from(1 - z1 - z2) * carrier + f64::from(z2) * error;
        Line {
            z1,
            z2,
            offset,
            dbm: -5.0 - 10.0 * f64::from(z1.abs() + z2.abs()),
        }
    };
    let lines = [
        (1, 0),
        (0, 1),
        (-1, 0),
        (0, -1),
        (0, 2),
        (1, 1),
        (1, -1),
        (-1, 1),
    ]
    .map(product)
    .into();
    let axis = linspace(carrier - 100e3, carrier + 100e3, 161);
    let scene = Scene {
        f1: axis.clone(),
        columns: axis,
        tuned: Some(tuned),
        rbw: 3e3,
        lines,
        ..scene
    };
    let options = Options {
        tuned_hz: Some(tuned),
        carrier: Some(carrier.into()),
        ..Options::default()
    };
    let named = recognize(&scene.draw(), &options).unwrap();
    for line in &scene.lines {
        let component = scene.find(line, &named).unwrap();
        assert!(
            component.z3 == 1 - line.z1 - line.z2 && (component.level_dbm - line.dbm).abs() < 1.0,
            "{component:?}"
        );
    }
}
