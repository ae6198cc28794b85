//! Linear least squares, with confidence intervals.

use nalgebra::{DMatrix, DVector};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::FitError;
use crate::units::is_real;

/// The most coefficients of one fit.
const MAX_UNKNOWNS: usize = 100;

/// The square of a much larger value would overflow.
const MAX_ROW_VALUE: f64 = 1e150;
/// A decomposition that needs more iterations counts as singular.
const MAX_SVD_ITERATIONS: usize = 10_000;
/// With a smaller singular value, the scaled columns count as linearly dependent.
const MIN_SINGULAR_VALUE: f64 = 1e-11;
/// The upper end of a two-sided 95 % interval.
const INTERVAL_QUANTILE: f64 = 0.975;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct LinearFit {
    pub coefficients: Vec<f64>,
    /// From the scatter of the residuals, so NaN when there are only as many points as
    /// coefficients.
    pub standard_errors: Vec<f64>,
    /// At 95 %, by Student's t.
    pub intervals: Vec<[f64; 2]>,
    pub residuals: Vec<f64>,
    pub rms: f64,
}

/// Solves `rows · coefficients ≈ values`. A weight is the inverse of a point's variance, up to a
/// factor.
pub fn least_squares(
    rows: &[Vec<f64>],
    values: &[f64],
    weights: Option<&[f64]>,
) -> Result<LinearFit, FitError> {
    solve(rows, values, weights, None)
}

/// The coefficients of 1, x, x², … up to `degree`.
pub fn polynomial(
    x: &[f64],
    y: &[f64],
    degree: usize,
    weights: Option<&[f64]>,
) -> Result<LinearFit, FitError> {
    if degree >= MAX_UNKNOWNS {
        return Err(FitError::TooMany(MAX_UNKNOWNS));
    }
    // Powers of frequencies near 2e9 are almost parallel, so the fit is made about the mean.
    let centre = x.iter().sum::<f64>() / x.len().max(1) as f64;
    let rows: Vec<Vec<f64>> = x
        .iter()
        .map(|x| {
            (0..=degree)
                .map(|power| (x - centre).powi(power as i32))
                .collect()
        })
        .collect();
    // Column k holds the expansion of (x − centre)^k.
    let mut expansion = DMatrix::identity(degree + 1, degree + 1);
    for (k, j) in (1..=degree).flat_map(|k| (0..k).map(move |j| (k, j))) {
        expansion[(j, k)] = j
            .checked_sub(1)
            .map_or(0.0, |lower| expansion[(lower, k - 1)])
            - centre * expansion[(j, k - 1)];
    }
    solve(&rows, y, weights, Some(expansion))
}

fn solve(
    rows: &[Vec<f64>],
    values: &[f64],
    weights: Option<&[f64]>,
    transform: Option<DMatrix<f64>>,
) -> Result<LinearFit, FitError> {
    let points = rows.len();
    let unknowns = rows.first().map_or(1, Vec::len);
    if values.len() != points
        || weights.is_some_and(|weights| weights.len() != points)
        || rows.iter().any(|row| row.len() != unknowns)
        || unknowns == 0
    {
        return Err(FitError::Shape);
    }
    if unknowns > MAX_UNKNOWNS {
        return Err(FitError::TooMany(MAX_UNKNOWNS));
    }
    let roots = DVector::from_fn(points, |i, _| {
        weights.map_or(1.0, |weights| weights[i].sqrt())
    });
    if !rows
        .iter()
        .flatten()
        .all(|value| value.abs() < MAX_ROW_VALUE)
        || !values.iter().chain(&roots).all(|&value| is_real(value))
    {
        return Err(FitError::NotFinite);
    }
    let counted = roots.iter().filter(|&&root| root > 0.0).count();
    if counted < unknowns {
        return Err(FitError::TooFew {
            points: counted,
            unknowns,
        });
    }
    let design = DMatrix::from_fn(points, unknowns, |i, j| rows[i][j]);
    let values = DVector::from_column_slice(values);
    let weighted = DMatrix::from_fn(points, unknowns, |i, j| design[(i, j)] * roots[i]);
    // Columns of equal length make the test of rank independent of their units.
    let scales = DMatrix::from_diagonal(&DVector::from_fn(unknowns, |j, _| {
        weighted.column(j).norm().recip()
    }));
    let svd =
        Some(&weighted * &scales).filter(|scaled| scaled.iter().all(|value| value.is_finite()));
    let svd = svd
        .and_then(|scaled| scaled.try_svd(true, true, f64::EPSILON, MAX_SVD_ITERATIONS))
        .filter(|svd| svd.singular_values.min() > MIN_SINGULAR_VALUE);
    let inverse = scales
        * svd
            .and_then(|svd| svd.pseudo_inverse(0.0).ok())
            .ok_or(FitError::Singular)?;
    let target = values.component_mul(&roots);
    let residuals = values - design * (&inverse * &target);

    let inverse = transform.map_or(inverse.clone(), |transform| transform * inverse);
    let freedom = (counted - unknowns) as f64;
    let t = StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |distribution| {
        distribution.inverse_cdf(INTERVAL_QUANTILE)
    });
    let deviation = if freedom > 0.0 {
        residuals.component_mul(&roots).norm() / freedom.sqrt()
    } else {
        f64::NAN
    };
    let coefficients: Vec<f64> = (&inverse * target).iter().copied().collect();
    let standard_errors: Vec<f64> = inverse
        .row_iter()
        .map(|row| deviation * row.norm())
        .collect();
    Ok(LinearFit {
        intervals: coefficients
            .iter()
            .zip(&standard_errors)
            .map(|(value, error)| [value - t * error, value + t * error])
            .collect(),
        coefficients,
        standard_errors,
        rms: residuals.norm() / (points as f64).sqrt(),
        residuals: residuals.iter().copied().collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_line_has_the_textbook_errors() {
        // Sxx = 10, Sxy = 6 and the residuals' squares sum to 2.4; t(0.975, 3) = 3.1824.
        let fit = polynomial(
            &[1.0, 2.0, 3.0, 4.0, 5.0],
            &[2.0, 4.0, 5.0, 4.0, 5.0],
            1,
            None,
        )
        .unwrap();
        let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-4, "{a} {b}");
        close(fit.coefficients[0], 2.2);
        close(fit.coefficients[1], 0.6);
        close(fit.standard_errors[0], (0.8_f64 * (0.2 + 0.9)).sqrt());
        close(fit.intervals[1][1], 0.6 + 3.1824 * 0.08_f64.sqrt());
    }

    #[test]
    fn a_parabola_over_gigahertz_is_recovered() {
        let x: Vec<f64> = (0..20).map(|i| 2e9 + f64::from(i) * 1e5).collect();
        let y: Vec<f64> = x
            .iter()
            .map(|x| 3e-12 * (x - 2.001e9).powi(2) - 7.0)
            .collect();
        let fit = polynomial(&x, &y, 2, None).unwrap();
        assert!(
            fit.rms < 1e-9
                && (-fit.coefficients[1] / (2.0 * fit.coefficients[2]) - 2.001e9).abs() < 1.0
        );
    }

    #[test]
    fn what_has_no_unique_answer_is_refused() {
        assert_eq!(
            polynomial(&[1.0; 4], &[1.0, 2.0, 3.0, 4.0], 1, None),
            Err(FitError::Singular)
        );
        assert_eq!(
            least_squares(&[vec![1.0, 2.0], vec![2.0, 4.0]], &[1.0, 2.0], None),
            Err(FitError::Singular)
        );
        assert_eq!(
            polynomial(&[1.0], &[1.0], 1, None),
            Err(FitError::TooFew {
                points: 1,
                unknowns: 2
            })
        );
        assert_eq!(
            polynomial(&[1.0, 2.0], &[1.0, f64::NAN], 1, None),
            Err(FitError::NotFinite)
        );
        assert!(polynomial(&[], &[], 0, None).is_err());
    }
}
