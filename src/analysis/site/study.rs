//! The whole answer for a site: the hits, what each receiver gets, the cures and the free channels.

use super::{
    Cure, Exposure, FreeChannels, Hit, MAX_ORDER, MAX_PRODUCTS, Outcome, Site, SiteError,
    products::Patterns,
};

#[derive(Clone, Debug)]
pub struct Study {
    /// By margin, the worst first. Those with no level come last.
    pub hits: Vec<Hit>,
    /// One for each receiver.
    pub exposures: Vec<Exposure>,
    /// The pair that misses most isolation comes first.
    pub cures: Vec<Cure>,
    pub free_channels: Option<FreeChannels>,
    pub outcome: Outcome,
}

impl Site {
    pub fn study(&self) -> Result<Study, SiteError> {
        if !(2..=MAX_ORDER).contains(&self.max_order) {
            return Err(SiteError::Order(self.max_order));
        }
        let patterns = Patterns::up_to(self.max_order);
        let products: u64 = (0..self.transmitters.len())
            .map(|others| patterns.count_with(others))
            .sum();
        if products > MAX_PRODUCTS {
            return Err(SiteError::TooManyProducts(products));
        }
        let channels = self.new_transmitter.as_ref().map_or(0, |new| new.channels);
        let searched = channels.saturating_mul(patterns.count_with(self.transmitters.len()));
        if searched > MAX_PRODUCTS {
            return Err(SiteError::SearchTooLarge(searched));
        }
        let hits = self.all_hits(&patterns)?;
        let mut exposures = vec![Exposure::default(); self.receivers.len()];
        for hit in &hits {
            exposures[usize::from(hit.receiver)].add(hit);
        }
        let outcomes = exposures.iter().zip(&self.receivers);
        let outcomes =
            outcomes.map(|(exposure, receiver)| exposure.outcome(receiver.threshold_dbm));
        Ok(Study {
            outcome: outcomes.max().unwrap_or_default(),
            cures: self.cures(&hits, &exposures),
            free_channels: self.free_channels(&patterns, &exposures),
            hits,
            exposures,
        })
    }
}
