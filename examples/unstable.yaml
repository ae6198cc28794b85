# An amplifier that the interferer sets oscillating in one band of f1, and makes noisy in another.
name: Amplifier that oscillates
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
  transmitter:
    reverse_coupling: 0 dB
    oscillations:
      - {f1: [1840 MHz, 1900 MHz], frequency: [2050 MHz, 2080 MHz], bow: 12 MHz, level: -35 dB}
    noise_bands:
      - {f1: [2120 MHz, 2170 MHz], frequency: [2020 MHz, 2090 MHz], power: -32 dBm}
