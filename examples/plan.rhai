//! EN 300 086 at three channels and two supply voltages.
for channel in [146.MHz, 155.MHz, 174.MHz] {
    set_transmitter(#{ frequency: channel, power: 50.W });
    for volts in [10.8, 15.6] {
        action("supply", volts);
        test `${channel}, ${volts} V` { run_procedure("en300086", #{ site: "shared" }); }
    }
}
