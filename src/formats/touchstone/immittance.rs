//! Turns impedances and admittances into scattering parameters.

use nalgebra::{Complex, DMatrix};

#[derive(Clone, Copy, PartialEq)]
pub enum Parameter {
    Scattering,
    Impedance,
    Admittance,
}

/// `matrix` is by rows. `reference_ohms` is `None` where it is normalized already, as in version 1.
/// Returns |S| in dB, by rows, or `None` if the point has no scattering parameters.
pub fn to_scattering(
    parameter: Parameter,
    matrix: &[Complex<f64>],
    ports: usize,
    reference_ohms: Option<&[f64]>,
) -> Option<Vec<f64>> {
    let ohms = |port: usize| {
        reference_ohms
            .and_then(|all| all.get(port).or(all.first()))
            .copied()
            .unwrap_or(1.0)
    };
    let power = if parameter == Parameter::Impedance {
        -0.5
    } else {
        0.5
    };
    let normalized = DMatrix::from_fn(ports, ports, |row, column| {
        matrix[row * ports + column] * (ohms(row) * ohms(column)).powf(power)
    });
    // S is (z − 1)/(z + 1), or (1 − y)/(1 + y). The sign does not change a magnitude.
    let one = DMatrix::<Complex<f64>>::identity(ports, ports);
    let scattering = (&normalized + &one).lu().solve(&(&normalized - &one));
    let magnitudes: Option<Vec<f64>> = scattering.map(|s| {
        s.transpose()
            .iter()
            .map(|s| 20.0 * s.re.hypot(s.im).log10())
            .collect()
    });
    magnitudes.filter(|all| all.iter().all(|&db| db < f64::INFINITY))
}
