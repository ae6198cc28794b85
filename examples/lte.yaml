# An LTE base station of 5 MHz and 20 W in band 3, and a vector generator.
name: Simulated LTE base station
transmitter: {frequency: 1842.5 MHz, power: 43 dBm, bandwidth: 4.5 MHz, max_reverse_power: 35 dBm}
instruments:
  # The amplifier is for the interferer's peaks, which are 11 dB over its mean power.
  interferer: {address: SIM, max_level: 15 dBm, path_loss: 2 dB, path_gain: 20 dB}
  analyzer: {address: SIM, path_loss: 40 dB, max_input: 30 dBm}
  relays: {address: SIM, driver: scpi}
actions:
  transmitter_on: {instrument: relays, send: TX ON}
  transmitter_off: {instrument: relays, send: TX OFF}
  pad_in: {instrument: relays, send: PAD ON}
  pad_out: {instrument: relays, send: PAD OFF}
  reference_in: {instrument: relays, send: REF ON}
  reference_out: {instrument: relays, send: REF OFF}
simulator:
  instruments:
    interferer: {model: N5182B}
  transmitter: {modulation: ofdm}
