# A DMR radio of 25 W that can only send its 4FSK, and no bare carrier.
name: Simulated DMR radio
transmitter: {frequency: 446.1 MHz, power: 25 W, bandwidth: 7.5 kHz, max_reverse_power: 33 dBm}
instruments:
  interferer: {address: SIM, max_level: 20 dBm, path_loss: 2 dB, path_gain: 10 dB}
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
  transmitter: {modulation: 4fsk}
