//! Third-order product against the interferer's offset.
//! This first comment is the report's title and description.
//! `rimlab doc NAME` explains any function.
import "std/transmitter" as tx;

let coupling = param("coupling", 40.dB, "Interferer under the carrier");
let limit = param("limit", 40.dB, "Least carrier over product");

let f_t = transmitter().frequency;
let source = generator("interferer");
let sa = analyzer("analyzer");

tx::start();
source.frequency = f_t + 100.kHz;
source.level = transmitter().power - coupling;
source.on();

let offsets = steps(100.kHz, 1.MHz, 100.kHz);
let attenuations = sweep("Offsets", offsets, |offset| {
    source.frequency = f_t + offset;
    sa.level_at(f_t) - sa.level_at(f_t - offset)
});

let labels = #{ title: "Attenuation", x_label: "Offset", y_label: "Carrier over product" };
plot(offsets, attenuations, labels);
test "Intermodulation attenuation" {
    check("worst offset", attenuations.min(), #{ min: limit });
}
