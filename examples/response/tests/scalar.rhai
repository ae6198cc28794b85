import "response/scalar" as scalar;

test "the notch of bench.yaml is 30 dB deep and 10 MHz wide" {
    let frequencies = steps(880.MHz, 920.MHz, 1.MHz);
    let gains = scalar::measure("interferer", 0.dBm, frequencies);
    check("depth", gains.max() - gains.min(), #{ min: 29.7.dB, max: 30.3.dB });
    check("width", scalar::width_at(frequencies, gains, -23.dB), #{ min: 9.8.MHz, max: 10.2.MHz });
    check("generator is off", !generator("interferer").is_on);
}

test "a response that never crosses has no width" {
    check("width", scalar::width_at([1.GHz, 2.GHz], [0.dB, 0.dB], -3.dB) == ());
}
