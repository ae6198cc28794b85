//! Occupied bandwidth: the width that holds 99 % of the carrier's power.
import "std/transmitter" as tx;

let span = param("span", 3 * (transmitter().bandwidth ?? 5.MHz),
    "Two to five times the expected width", #{ min: 100.Hz });
let share = param("share", 0.99, "Share of the power", #{ min: 0.5, max: 0.999 });
let limit = param("limit", (), "Largest width", #{ unit: "Hz" });

tx::start();
let found = analyzer("analyzer").occupied_bandwidth(#{ span: span, share: share });
output("bandwidth_hz", found.bandwidth, "Occupied bandwidth");
output("edges_hz", [found.low, found.high]);
plot(found.trace, #{ title: "The carrier" });

if confirm_bench() && limit != () {
    check("occupied bandwidth", found.bandwidth, #{ max: limit, status: "user" });
}
