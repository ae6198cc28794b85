import "std/diagram" as diagram;
import "std/limits" as limits;
import "std/product" as product;
import "std/validity" as validity;

test "the defaults are the paper's" {
    check("RBW", diagram::rbw_for(400.MHz, 1001), #{ equals: 820.kHz });
    check("f1", product::usual_f1(), #{ equals: 2051.MHz });
    check("level", product::usual_level(), #{ equals: 5.dBm });
}

test "products fall where their coefficients say" {
    let tones = #{ f1: 2051.MHz, carrier: 2.GHz, spurs: [2030.MHz] };
    let mixed = product::named(1, 1, [-1]);
    check("order", mixed.order, #{ equals: 3 });
    check("frequency", product::frequency(mixed, tones), #{ equals: 2021.MHz });
    check("classical orders", product::classical(5, []).map(|p| p.order) == [3, 3, 5, 5]);
}

test "a set-up's product 10 dB down adds 0.4 dB, or -3.3 to 2.4 dB if coherent" {
    let errors = validity::error_of(10.dB).map(|error| error.round_to(0.1.dB));
    check("errors", errors == [0.4.dB, -3.3.dB, 2.4.dB]);
}

test "a user's limit has no clause" {
    check("own", "clause" !in limits::choose(45.dB, limits::TIA603));
    check("standard", limits::choose((), limits::TIA603).min, #{ equals: 40.dB });
}
