//! Occupied bandwidth: the width that holds 99 % of the carrier's power.
import "std/transmitter" as tx;

// The width is stated to about this part of the span. More digits would be noise.
const RESOLVED_PARTS = 20_000;

let span = param("span", 3 * (transmitter().bandwidth ?? 5.MHz),
    "Two to five times the expected width", #{ min: 100.Hz });
let share = param("share", 0.99, "Share of the power", #{ min: 0.5, max: 0.999 });
let limit = param("limit", (), "Largest width", #{ unit: "Hz" });

tx::start();
let found = analyzer("analyzer").occupied_bandwidth(#{ span: span, share: share });
output("bandwidth_hz", found.bandwidth, "Occupied bandwidth");
output("edges_hz", [found.low, found.high]);
let resolution = standard_bandwidth(span / RESOLVED_PARTS);
let width = found.bandwidth.round_to(resolution);
finding(`The band that holds ${fixed(100 * share, 1)} % of the carrier's power is ${width} wide.`);
let edges = [found.low.as_read, found.high.as_read];
let frequencies = found.trace.frequencies;
let series = [
    #{ x: frequencies, y: found.trace.levels, marks: frequencies.map(|f| "plain") },
    #{ x: edges, y: edges.map(|f| found.trace.level_at(f)), name: "edges", style: "points" },
];
plot(series, #{ title: "The carrier" });

if confirm_bench() && limit != () {
    check("occupied bandwidth", found.bandwidth, #{ max: limit, status: "user" });
}
