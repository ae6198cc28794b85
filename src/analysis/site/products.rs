//! Lists the harmonics, and the products of two and of three transmitters.

/// A transmitter's place in the site's list, and the multiple of its frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term {
    pub transmitter: u16,
    pub multiple: i8,
}

/// The signs of its terms are such that its frequency is positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Product {
    /// Those that are not used have the multiple zero, and come last.
    terms: [Term; 3],
    pub frequency_hz: f64,
}

impl Product {
    pub fn terms(&self) -> &[Term] {
        let used = self.terms.iter().filter(|term| term.multiple != 0).count();
        &self.terms[..used]
    }

    pub fn order(&self) -> u32 {
        self.terms.iter().map(|term| term.count()).sum()
    }

    /// Whether it lies near carriers that lie near each other, as 2·A − B does and 2·A + B does not.
    pub fn is_in_band(&self) -> bool {
        let sum: i8 = self.terms.iter().map(|term| term.multiple).sum();
        sum.abs() == 1
    }
}

impl Term {
    /// How many times the transmitter takes part.
    pub fn count(self) -> u32 {
        self.multiple.unsigned_abs().into()
    }
}

/// The multiples of every product of exactly `signals` transmitters. The first is positive.
fn patterns(signals: usize, max_order: u32) -> Vec<[i8; 3]> {
    let most = max_order.min(super::MAX_ORDER) as i8;
    let mut patterns = Vec::new();
    for first in 1..=most {
        for second in -most..=most {
            for third in -most..=most {
                let pattern = [first, second, third];
                let order = first + second.abs() + third.abs();
                let (used, unused) = pattern.split_at(signals);
                let has_that_many =
                    !used.contains(&0) && unused.iter().all(|&multiple| multiple == 0);
                if has_that_many && (2..=most).contains(&order) {
                    patterns.push(pattern);
                }
            }
        }
    }
    patterns
}

pub(super) struct Patterns([Vec<[i8; 3]>; 3]);

impl Patterns {
    pub fn up_to(max_order: u32) -> Self {
        Self([1, 2, 3].map(|signals| patterns(signals, max_order)))
    }

    /// How many products a further transmitter adds to this many others.
    pub fn count_with(&self, others: usize) -> u64 {
        let others = others as u64;
        let groups = [1, others, others * others.saturating_sub(1) / 2];
        let counts = groups.iter().zip(&self.0);
        counts
            .map(|(groups, patterns)| groups * patterns.len() as u64)
            .sum()
    }

    /// Visits each product of the last of these transmitters, alone and with the others.
    pub fn visit_with_last(&self, frequencies_hz: &[f64], mut visit: impl FnMut(Product)) {
        let Some(last) = frequencies_hz.len().checked_sub(1) else {
            return;
        };
        let mut visit_group = |group: [usize; 3], patterns: &[[i8; 3]]| {
            for pattern in patterns {
                let part_hz = |k: usize| f64::from(pattern[k]) * frequencies_hz[group[k]];
                let sum_hz = part_hz(0) + part_hz(1) + part_hz(2);
                let sign = if sum_hz < 0.0 { -1 } else { 1 };
                let terms = [0, 1, 2].map(|k| Term {
                    transmitter: group[k] as u16,
                    multiple: sign * pattern[k],
                });
                visit(Product {
                    terms,
                    frequency_hz: sum_hz.abs(),
                });
            }
        };
        let [harmonics, of_two, of_three] = &self.0;
        visit_group([last, 0, 0], harmonics);
        for second in 0..last {
            visit_group([second, last, 0], of_two);
            for first in 0..second {
                visit_group([first, second, last], of_three);
            }
        }
    }
}

/// Every harmonic and product of these carriers, from order 2 to `max_order`.
pub fn products(frequencies_hz: &[f64], max_order: u32) -> Vec<Product> {
    let patterns = Patterns::up_to(max_order);
    let mut all = Vec::new();
    for count in 1..=frequencies_hz.len() {
        patterns.visit_with_last(&frequencies_hz[..count], |product| all.push(product));
    }
    all
}
