//! The paper's marker-line mode: the user puts two points on a line, and that line is named.

use super::{AnalysisError, Options, Scene, ridge::Ridge, surface::Direction, table};
use crate::data::{Diagram, Recognition, ends};

/// How far from a line a marker may be put, as a share of the diagram's side.
const MARKER_REACH_SHARE: f64 = 0.012;

/// For a line that only the markers give, that distance is this many standard uncertainties.
const MARKER_REACH_SIGMAS: f64 = 8.0;

/// Each marker is (f1, column frequency). The result has that one component.
pub fn name_line(
    diagram: &Diagram,
    markers: [[f64; 2]; 2],
    options: &Options,
) -> Result<Recognition, AnalysisError> {
    let mut scene = Scene::new(diagram, options)?;
    let [height, width] =
        [diagram.f1(), diagram.columns()].map(|axis| ends(axis)[1] - ends(axis)[0]);
    let [[f1_a, x_a], [f1_b, x_b]] = markers;
    let apart = ((f1_a - f1_b) / height).hypot((x_a - x_b) / width) > 2.0 * MARKER_REACH_SHARE;
    if !apart || f1_a == f1_b && !diagram.conditions.two_tone {
        return Err(AnalysisError::MarkersTogether);
    }
    // One unit of distance in the picture, in u.
    let unit =
        |Direction { p, q, .. }: Direction| (f64::from(p) * height).hypot(f64::from(q) * width);
    let miss = |direction: Direction, u: f64| {
        markers
            .iter()
            .map(|&[f1, x]| (direction.u(f1, x) - u).abs() / unit(direction))
            .fold(0.0, f64::max)
    };
    let found = scene
        .ridges
        .iter()
        .map(|ridge| (miss(ridge.direction, ridge.u), ridge))
        .filter(|(miss, _)| *miss <= MARKER_REACH_SHARE);
    if let Some((_, ridge)) = found.min_by(|a, b| a.0.total_cmp(&b.0)) {
        return Ok(table::build(
            &scene,
            std::slice::from_ref(ridge),
            Vec::new(),
            options,
        ));
    }

    if diagram.conditions.only_peaks {
        return Err(AnalysisError::MarkersOffPeaks);
    }
    // The search found nothing there, so the markers alone say where the line is.
    let through = |direction: Direction| (direction.u(f1_a, x_a) + direction.u(f1_b, x_b)) / 2.0;
    let directions = scene
        .surface
        .directions(options.max_order)
        .into_iter()
        .map(|d| (miss(d, through(d)), d));
    let Some((_, direction)) = directions
        .filter(|(miss, _)| *miss <= MARKER_REACH_SHARE)
        .min_by(|a, b| a.0.total_cmp(&b.0))
    else {
        return Err(AnalysisError::MarkerSlope((x_b - x_a) / (f1_b - f1_a)));
    };
    let mut ridge = Ridge::new(&scene.surface, direction, through(direction));
    if !ridge.is_in_view() {
        return Err(AnalysisError::MarkersOutside);
    }
    ridge.sigma = MARKER_REACH_SHARE * unit(direction) / MARKER_REACH_SIGMAS;
    // Once it has a name, its level is read where the equation puts it.
    if let Some(name) = scene.solver.explain(&scene.surface, &ridge) {
        let u = scene.solver.locus(&scene.surface, &name);
        ridge = Some(Ridge::new(&scene.surface, direction, u))
            .filter(Ridge::is_in_view)
            .unwrap_or(ridge);
    }
    ridge.mask(&mut scene.surface);
    Ok(table::build(&scene, &[ridge], Vec::new(), options))
}
