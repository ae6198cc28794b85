import "NAME/carrier" as carrier;

action("transmitter_on");

test "the carrier is level with itself" {
    check("ratio", carrier::above(transmitter().frequency), #{ min: -0.1.dB, max: 0.1.dB });
}
