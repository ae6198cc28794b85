//! Every product that tones make in a saturating amplifier.
//!
//! The transfer curve is written as a Fourier series over the range of the input voltage. A
//! term e^(jωx) of a sum of tones A_k·cos θ_k gives the product Σ z_k·θ_k the amplitude
//! Π J_zk(ω·A_k). That is the FFT over the tones' phases in closed form, and its cost grows with
//! the number of products kept, not as a power of the number of tones.

use std::{cell::OnceCell, f64::consts::PI};

use rustfft::{FftPlanner, num_complex::Complex};

use crate::units::to_db;

const MAX_ORDER: usize = 31;
/// Bounds the work when many strong tones drive the amplifier.
const MAX_PRODUCTS: usize = 200_000;

#[derive(Clone, Copy, Debug)]
pub struct Amplifier {
    pub rail_dbm: f64,
    pub knee: f64,
    pub bias: f64,
}

#[derive(Clone, Debug)]
pub struct Product {
    /// One coefficient for each tone.
    pub z: Vec<i8>,
    pub dbm: f64,
}

/// A tone's Bessel functions, for each term of the series. A weak tone needs only the first few orders.
struct Bessel {
    arguments: Vec<f64>,
    by_order: [OnceCell<Vec<f64>>; MAX_ORDER + 1],
}

impl Bessel {
    fn of_order(&self, order: usize) -> &[f64] {
        self.by_order[order].get_or_init(|| {
            let arguments = self.arguments.iter();
            arguments.map(|&x| libm::jn(order as i32, x)).collect()
        })
    }
}

struct Expansion {
    /// The cosine terms, which make the even orders, and the sine terms, which make the odd.
    series: [Vec<f64>; 2],
    /// One for each tone.
    bessel: Vec<Bessel>,
    strongest: usize,
    rail_dbm: f64,
    least_dbm: f64,
    products: Vec<Product>,
}

impl Amplifier {
    pub fn transfer(&self, x: f64) -> f64 {
        let x = x + self.bias;
        x / (1.0 + x.abs().powf(self.knee)).powf(self.knee.recip())
    }

    /// The products above `least_dbm`, strongest first. Each tone is given by the level that it
    /// would have at the output of a linear amplifier.
    pub fn products(&self, tones_dbm: &[f64], least_dbm: f64) -> Vec<Product> {
        let amplitudes: Vec<f64> = tones_dbm
            .iter()
            .map(|dbm| 10_f64.powf((dbm - self.rail_dbm).min(50.0) / 20.0))
            .collect();
        let Some(strongest) =
            (0..amplitudes.len()).max_by(|&a, &b| amplitudes[a].total_cmp(&amplitudes[b]))
        else {
            return Vec::new();
        };
        // The curve is faded out beyond the input's swing, so that its series converges fast.
        let swing = amplitudes.iter().sum::<f64>().max(0.05);
        let terms = (110.0 + 16.0 * swing / (PI / self.knee.max(2.0)).sin()).min(6000.0) as usize;
        let samples = (4 * terms).next_power_of_two();
        let mut curve: Vec<Complex<f64>> = (0..samples)
            .map(|i| 4.0 * swing * ((i as f64 / samples as f64 + 0.5).fract() - 0.5))
            .map(|x| {
                (self.transfer(x) * 0.5 * libm::erfc(12.0 * (x.abs() / swing - 1.5))
                    / samples as f64)
                    .into()
            })
            .collect();
        FftPlanner::new()
            .plan_fft_forward(samples)
            .process(&mut curve);
        let series = [|c: &Complex<f64>| 2.0 * c.re, |c: &Complex<f64>| 2.0 * c.im]
            .map(|part| curve[1..=terms].iter().map(part).collect());
        let omega = |term: usize| term as f64 * PI / (2.0 * swing);
        let table = |amplitude: &f64| Bessel {
            arguments: (1..=terms).map(|term| omega(term) * amplitude).collect(),
            by_order: Default::default(),
        };
        let bessel = amplitudes.iter().map(table).collect();
        let mut expansion = Expansion {
            series,
            bessel,
            strongest,
            rail_dbm: self.rail_dbm,
            least_dbm,
            products: Vec::new(),
        };
        expansion.grow(&mut vec![0; amplitudes.len()], 0);
        expansion.products.sort_by(|a, b| b.dbm.total_cmp(&a.dbm));
        expansion.products
    }
}

impl Expansion {
    /// Adds the products with these orders of the weaker tones, and every order of the strongest.
    /// While any is strong enough, goes on to higher orders of the tones from `first` on.
    fn grow(&mut self, orders: &mut [usize], first: usize) {
        let weak_order: usize = orders.iter().sum();
        let mut weights = vec![1.0; self.series[0].len()];
        for tone in (0..orders.len()).filter(|&tone| tone != self.strongest) {
            weights
                .iter_mut()
                .zip(self.bessel[tone].of_order(orders[tone]))
                .for_each(|(weight, j)| *weight *= j);
        }
        let known = self.products.len();
        for order in usize::from(weak_order == 0)..=MAX_ORDER - weak_order {
            let terms = self.series[(weak_order + order) % 2]
                .iter()
                .zip(&weights)
                .zip(self.bessel[self.strongest].of_order(order));
            let amplitude = 2.0 * terms.map(|((c, weight), j)| c * weight * j).sum::<f64>();
            let dbm = self.rail_dbm + to_db(amplitude * amplitude);
            if dbm >= self.least_dbm {
                orders[self.strongest] = order;
                self.add_with_every_sign(orders, dbm);
            }
        }
        orders[self.strongest] = 0;
        if self.products.len() > known
            && weak_order < MAX_ORDER
            && self.products.len() < MAX_PRODUCTS
        {
            let strongest = self.strongest;
            for tone in (first..orders.len()).filter(|&tone| tone != strongest) {
                orders[tone] += 1;
                self.grow(orders, tone);
                orders[tone] -= 1;
            }
        }
    }

    /// A product and its negative are the same, so the first term keeps its sign.
    fn add_with_every_sign(&mut self, orders: &[usize], dbm: f64) {
        let signed: Vec<usize> = (0..orders.len())
            .filter(|&tone| orders[tone] > 0)
            .skip(1)
            .collect();
        for signs in 0..1_usize << signed.len() {
            let mut z: Vec<i8> = orders.iter().map(|&order| order as i8).collect();
            signed
                .iter()
                .enumerate()
                .filter(|(bit, _)| signs >> bit & 1 == 1)
                .for_each(|(_, &tone)| z[tone] = -z[tone]);
            self.products.push(Product { z, dbm });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAPER: Amplifier = Amplifier {
        rail_dbm: 15.3,
        knee: 6.0,
        bias: 0.05,
    };

    /// The same product by brute force: a Fourier sum over the phases of two tones.
    fn by_phases(tones_dbm: [f64; 2], z: [i8; 2]) -> f64 {
        const STEPS: usize = 256;
        let [a, b] = tones_dbm.map(|dbm| 10_f64.powf((dbm - PAPER.rail_dbm) / 20.0));
        let phases = || (0..STEPS).map(|i| 2.0 * PI * i as f64 / STEPS as f64);
        let cells = phases().flat_map(|s| phases().map(move |t| (s, t)));
        let sum: f64 = cells
            .map(|(s, t)| {
                PAPER.transfer(a * s.cos() + b * t.cos())
                    * (f64::from(z[0]) * s + f64::from(z[1]) * t).cos()
            })
            .sum();
        PAPER.rail_dbm + 20.0 * (2.0 * sum.abs() / (STEPS * STEPS) as f64).log10()
    }

    #[test]
    fn products_agree_with_a_sum_over_the_phases_in_every_zone() {
        for tones in [[23.1, 9.8], [8.1, -10.0], [35.0, 33.0]] {
            let products = PAPER.products(&tones, -150.0);
            for z in [
                [1, 0],
                [2, -1],
                [1, -2],
                [3, -2],
                [4, -3],
                [1, -1],
                [2, 0],
                [2, 1],
            ] {
                let product = products.iter().find(|product| product.z == z).unwrap();
                assert!(
                    (product.dbm - by_phases(tones, z)).abs() < 0.01,
                    "{tones:?} {z:?}"
                );
            }
        }
    }
}
