//! Placing the interferer close to the carrier, on a bench whose references need not be locked.
import "std/product" as product;

/// Where the analyzer sees the interferer, or `()`. The search around `expected` widens through `shares` of
/// it. A tone that stays when the interferer is switched off is not the interferer.
private fn find_tone(tones, expected, shares) {
    let source = generator("interferer");
    let sa = analyzer("analyzer");
    sa.configure(#{ averages: 4, average_type: "log" });
    for share in shares {
        source.on();
        let seen = product::locate(expected, min(share * expected, abs(expected - tones.carrier) / 4), tones.rbw);
        source.off();
        if seen != () && !sa.peak_near(seen, 3 * tones.rbw).level.is_sound {
            return seen;
        }
    }
}

/// How far above its setting the analyzer sees the interferer, since their references may not be locked.
/// That is measured 100 ppm from the carrier, where no product can be taken for it.
private fn reference_shift(tones, offset, level) {
    let source = generator("interferer");
    for ppm in if abs(offset) < 100e-6 * tones.carrier { [100, -100, 130] } else { [] } {
        source.frequency = (tones.carrier * (1 + 1e-6 * ppm)).round_to(1.Hz);
        source.level = level;
        let seen = find_tone(tones, source.frequency, [2e-6, 25e-6]);
        if seen != () {
            return seen - source.frequency;
        }
    }
    0.Hz
}

/// Puts the interferer `offset` from the carrier as the analyzer sees both, and leaves it off.
/// `tones` have the `carrier` and the `rbw` to search in. Returns them with its `f1`, whether it `is_seen`,
/// and the `shift` between the two references, which a later call reuses.
/// Example: print(interferer::place(#{ carrier: 2.GHz, rbw: 300.Hz }, 75.kHz, -13.dBm).f1);
fn place(tones, offset, level) {
    let source = generator("interferer");
    source.off();
    let wanted = tones.carrier + offset;
    let shift = tones.get("shift") ?? reference_shift(tones, offset, level);
    source.frequency = wanted - shift;
    source.level = level;
    let seen = find_tone(tones, wanted, [0.5e-6, 2e-6, 6e-6, 20e-6]);
    if seen != () && abs(seen - wanted) > tones.rbw {
        shift += seen - wanted;
        source.frequency = wanted - shift;
        seen = wanted;
    }
    tones + #{ f1: seen ?? wanted, shift: shift, is_seen: seen != () }
}
