//! Seeded property tests over random transmitters. `RIMLAB_SCENES` sets how many, for the figures in the docs.

use rimlab::{
    analysis::{Options, recognize},
    data::Kind,
};

use crate::scene::Scene;

pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("RIMLAB_SCENES").map_or(usual, |count| count.parse().unwrap())
}

#[derive(Debug, Default)]
pub struct Tally {
    pub clear: usize,
    pub found: usize,
    pub named: usize,
    /// With the true z3, coefficients of the spurs, and order.
    pub named_rightly: usize,
    pub level_within_2_db: usize,
    pub scenes: usize,
    pub with_a_false_line: usize,
    pub with_a_false_anomaly: usize,
}

impl Tally {
    pub fn add(&mut self, scene: &Scene, found: &rimlab::data::Recognition) {
        for line in scene.lines.iter().filter(|line| scene.is_clear(line)) {
            self.clear += 1;
            match scene.find(line, found) {
                Some(component) => {
                    self.found += 1;
                    self.named += usize::from(component.kind != Kind::Unexplained);
                    if scene.is_named_rightly(line, component, found) {
                        self.named_rightly += 1;
                    } else {
                        println!("seed {}: {line:?} is misnamed {component:?}", scene.seed);
                    }
                    self.level_within_2_db +=
                        usize::from((component.level_dbm - line.dbm).abs() <= 2.0);
                }
                None => println!("seed {}: missed {line:?}", scene.seed),
            }
        }
        let false_lines = scene.false_lines(found);
        false_lines
            .iter()
            .for_each(|component| println!("seed {}: false {component:?}", scene.seed));
        self.with_a_false_line += usize::from(!false_lines.is_empty());
        self.scenes += 1;
    }

    /// For a scene that has nothing but straight lines.
    pub fn add_plain(&mut self, scene: &Scene, found: &rimlab::data::Recognition) {
        self.add(scene, found);
        found
            .anomalies
            .iter()
            .for_each(|anomaly| println!("seed {}: false {anomaly:?}", scene.seed));
        self.with_a_false_anomaly += usize::from(!found.anomalies.is_empty());
    }

    pub fn assert_at_least(&self, percent: usize) {
        println!("{self:?}");
        assert!(self.found * 100 >= self.clear * percent, "{self:?}");
        assert!(
            self.level_within_2_db * 100 >= self.found * percent,
            "{self:?}"
        );
        assert!(self.named * 100 >= self.found * 97, "{self:?}");
        assert!(self.named_rightly * 100 >= self.found * 97, "{self:?}");
        // None at all in fewer than 100 scenes.
        assert!(
            self.with_a_false_line.max(self.with_a_false_anomaly) * 100 <= self.scenes,
            "{self:?}"
        );
    }
}

#[test]
fn random_transmitters_give_their_clear_lines_and_nothing_false() {
    let mut tally = Tally::default();
    for scene in seeds(60).map(Scene::random) {
        let found = recognize(&scene.draw(), &Options::default()).unwrap();
        assert!(
            (found.carrier_hz.unwrap() - scene.carrier).abs() < scene.width() / 2.0,
            "seed {}",
            scene.seed
        );
        tally.add_plain(&scene, &found);
    }
    tally.assert_at_least(99);
}

#[test]
fn noise_alone_gives_nothing() {
    for seed in seeds(30) {
        let scene = Scene {
            lines: Vec::new(),
            ..Scene::random(seed)
        };
        let found = recognize(&scene.draw(), &Options::default()).unwrap();
        assert_eq!(
            (found.components, found.anomalies, found.carrier_hz),
            (vec![], vec![], None),
            "seed {seed}"
        );
    }
}
