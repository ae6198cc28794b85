//! Adjacent channel leakage ratio (ACLR).
//! It is the power in the carrier's channel over that in each neighbour.
//! A ratio that the analyzer's own noise or distortion limits is a lower bound.
import "std/emissions" as emissions;
import "std/transmitter" as tx;

let bandwidth = param("bandwidth", transmitter().bandwidth ?? 4.5.MHz,
    "Width of the filter", #{ min: 100.Hz });
let spacing = param("spacing", emissions::channel_for(bandwidth),
    "Distance between the channels", #{ min: bandwidth });
let count = param("count", 2, "Neighbours on each side", #{ min: 1, max: 20 });
let limit = param("limit", (), "Least ratio, as a positive number", #{ unit: "dB", min: 0.dB });

tx::start();
let found = analyzer("analyzer").aclr(#{ bandwidth: bandwidth, spacing: spacing, count: count });
output("carrier_dbm", found.carrier, "Carrier power");
output("aclr_db", found.worst, "Worst ACLR");
output("channels",
    found.channels.map(|c| #{ offset_hz: c.offset, power_dbm: c.power, aclr_db: c.ratio }));
plot(found.trace, #{ title: "The carrier and its neighbours" });
table("Adjacent channels", ["Offset", "Power", "ACLR"],
    found.channels.map(|c| [c.offset, c.power.round_to(0.1.dB), c.ratio.round_to(0.1.dB)]));

if confirm_bench() && limit != () {
    tx::expect_power(found.carrier);
    for channel in found.channels {
        check(`ACLR at ${channel.offset}`, channel.ratio, #{ min: limit, status: "user" });
    }
}
