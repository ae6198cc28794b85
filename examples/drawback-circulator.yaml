# The circulator's ferrite mixes the carrier with the interferer.
name: Nonlinear circulator
transmitter: {frequency: 2 GHz, power: 17 dBm}
instruments:
  interferer: {address: SIM, max_level: 20 dBm, path_loss: 1.5 dB}
  analyzer: {address: SIM, path_loss: 20 dB}
  relays: {address: SIM, driver: scpi}
actions:
  transmitter_on: {instrument: relays, send: "TX ON"}
  transmitter_off: {instrument: relays, send: "TX OFF"}
  pad_in: {instrument: relays, send: "PAD 1"}
  pad_out: {instrument: relays, send: "PAD 0"}
  reference_in: {instrument: relays, send: "REF 1"}
  reference_out: {instrument: relays, send: "REF 0"}
simulator:
  transmitter: {reverse_coupling: -40 dB}
  circulator: {intercept: 35 dBm}
