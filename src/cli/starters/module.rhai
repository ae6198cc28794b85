//! Readings relative to the carrier. Import it as "NAME/carrier".

/// How far the tone at `frequency` is under the carrier.
fn above(frequency) {
    let sa = analyzer("analyzer");
    sa.level_at(transmitter().frequency) - sa.level_at(frequency)
}
