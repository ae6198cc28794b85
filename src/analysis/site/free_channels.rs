//! The channels on which a new transmitter would do no harm.

use super::{Exposure, Outcome, Site, hits::Dial, products::Patterns};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FreeChannels {
    pub free_hz: Vec<f64>,
    /// On these a product hits a receiver, and nothing supports its level.
    pub inconclusive: u64,
    /// On these a product is too strong, or the channel is in use.
    pub harmful: u64,
}

impl Site {
    /// What the last transmitter adds to what the receivers get from the others.
    fn harm_of_last(&self, patterns: &Patterns, dial: &Dial, before: &[Exposure]) -> Outcome {
        let Some((new, others)) = self.transmitters.split_last() else {
            return Outcome::Clear;
        };
        let receivers = self.receivers.iter().map(|receiver| &receiver.radio);
        let mut radios = others.iter().map(|other| &other.radio).chain(receivers);
        if radios.any(|radio| radio.shares_a_channel_with(&new.radio)) {
            return Outcome::Interfered;
        }
        // A receiver that fails already is judged by the new products alone.
        let start = |(exposure, receiver): (&Exposure, &super::Receiver)| {
            let fails = exposure.outcome(receiver.threshold_dbm) == Outcome::Interfered;
            Exposure {
                milliwatts: if fails { 0.0 } else { exposure.milliwatts },
                ..Exposure::default()
            }
        };
        let mut exposures: Vec<Exposure> = before.iter().zip(&self.receivers).map(start).collect();
        let mut worst = Outcome::Clear;
        patterns.visit_with_last(&self.frequencies_hz(), |product| {
            if worst == Outcome::Interfered {
                return;
            }
            for receiver in dial.overlapped(self, &product) {
                let exposure = &mut exposures[usize::from(receiver)];
                for hit in self.hits_of(product, receiver) {
                    exposure.add(&hit);
                }
                worst = worst
                    .max(exposure.outcome(self.receivers[usize::from(receiver)].threshold_dbm));
            }
        });
        worst
    }

    pub(super) fn free_channels(
        &self,
        patterns: &Patterns,
        before: &[Exposure],
    ) -> Option<FreeChannels> {
        let new = self.new_transmitter.as_ref()?;
        let (mut site, dial) = (self.clone(), Dial::of(self));
        site.transmitters.push(new.transmitter.clone());
        let mut found = FreeChannels::default();
        for channel in 0..new.channels {
            let hz = new.first_hz + channel as f64 * new.step_hz;
            site.transmitters[self.transmitters.len()]
                .radio
                .frequency_hz = hz;
            match site.harm_of_last(patterns, &dial, before) {
                Outcome::Clear => found.free_hz.push(hz),
                Outcome::Inconclusive => found.inconclusive += 1,
                Outcome::Interfered => found.harmful += 1,
            }
        }
        Some(found)
    }
}
