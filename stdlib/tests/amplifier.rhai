import "std/amplitude" as amplitude;
import "std/attenuation" as attenuation;
import "std/channel" as channel;
import "std/diagram" as diagram;
import "std/product" as product;
import "std/transmitter" as tx;
import "std/validity" as validity;

tx::start();

test "the carrier is the paper's 17 dBm, as a tone and in a channel" {
    check("tone", tx::carrier().level, #{ min: 16.7.dBm, max: 17.3.dBm });
    check("channel", channel::power(2.GHz, 4.5.MHz), #{ min: 16.7.dBm, max: 17.3.dBm });
}

test "a diagram shows the paper's two spurs" {
    let seen = diagram::explore("Diagram", 5.dBm, 31, 9);
    check("sound", seen.sound);
    check("spurs", seen.found.spurs.map(|spur| spur.round_to(1.MHz)) == [1970.MHz, 2030.MHz]);
}

test "third-order products are the transmitter's own, and have slopes 1 and 2" {
    let tones = product::prepare(2051.MHz, 0.dBm, [], 0.Hz, 200.Hz, 4);
    let products = product::classical(3, []);
    check("sources", validity::verify(products, tones) == ["device", "device"]);
    let measured = amplitude::measure(products, tones, steps(-15.dBm, 0.dBm, 3.dB));
    for fit in amplitude::results(measured) {
        check(fit.formula, fit.slope - abs(fit.z1), #{ min: -0.15, max: 0.15 });
    }
}

test "10 dB less interferer is 10 dB more attenuation" {
    let tones = attenuation::start(300.Hz);
    let at = |coupling| {
        let setting = #{ offset: 75.kHz, coupling: coupling, limit: () };
        attenuation::measure(tones, setting, 3).attenuation
    };
    check("difference", at.call(40.dB) - at.call(30.dB), #{ min: 9.8.dB, max: 10.2.dB });
}

test "the power can be set below saturation" {
    check("power", tx::set_power(10.dBm), #{ min: 9.9.dBm, max: 10.1.dBm });
}
