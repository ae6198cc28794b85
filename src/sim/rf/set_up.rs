//! What lies between the transmitter and a receiver: the circulator, the filters and the fixtures.

use super::*;

impl Rf {
    /// What the parts between generators, transmitter and analyzer add, referred to the transmitter's port.
    pub(super) fn set_up(&self, sources: &[Source], emitted: &[Tone]) -> Vec<Tone> {
        let Model {
            circulator,
            coupler,
            generator,
            ..
        } = &self.model;
        // Through a coupler the carrier meets only the path loss on its way to a generator.
        let (leakage, backward) = coupler.as_ref().map_or(
            (circulator.isolation.0, circulator.isolation.0),
            |coupler| (coupler.directivity.0, 0.0),
        );
        let carrier = emitted
            .iter()
            .copied()
            .max_by(|a, b| a.dbm.total_cmp(&b.dbm));
        let mut incident = Vec::new();
        for Source {
            tone, path_loss, ..
        } in sources
            .iter()
            .filter(|source| source.place == Place::Interferer)
        {
            incident.push(*tone);
            if let Some((intercept, carrier)) = generator.intercept.zip(carrier) {
                let at_generator = [tone.less(-path_loss), carrier.less(backward + path_loss)];
                incident.extend(
                    third_order(&at_generator, intercept.0)
                        .iter()
                        .map(|product| product.less(*path_loss)),
                );
            }
        }
        let mut added: Vec<Tone> = incident.iter().map(|tone| tone.less(leakage)).collect();
        if let Some(intercept) = circulator.intercept.filter(|_| coupler.is_none()) {
            incident.extend(carrier);
            added.extend(third_order(&incident, intercept.0));
        }
        added
    }

    /// Of the notch filter, in dB.
    pub(super) fn rejection(&self, hz: f64) -> f64 {
        self.model.notch.as_ref().map_or(0.0, |notch| {
            let detuning = (2.0 * (hz - self.notch_hz) / notch.bandwidth.0).powi(4);
            to_db((1.0 + detuning) / (to_power(-notch.depth.0) + detuning))
        })
    }

    /// The interferers as a fixture sends them back. The leakage adds with its phase.
    pub(super) fn reflections(&self, sources: &[Source], fixture: Fixture) -> Vec<Tone> {
        let Model {
            circulator,
            coupler,
            ..
        } = &self.model;
        let isolation = coupler
            .as_ref()
            .map_or(circulator.isolation, |coupler| coupler.directivity);
        let leakage = to_power(-isolation.0).sqrt();
        let sign = if fixture == Fixture::Short { -1.0 } else { 1.0 };
        let reflect = |source: &Source| {
            let phase = std::f64::consts::TAU * source.tone.hz * ECHO_DELAY_S;
            source.tone.less(-to_db(
                1.0 + leakage * leakage + 2.0 * sign * leakage * phase.cos(),
            ))
        };
        sources
            .iter()
            .filter(|source| source.place == Place::Interferer)
            .map(reflect)
            .collect()
    }
}
