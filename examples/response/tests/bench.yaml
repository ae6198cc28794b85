transmitter: {frequency: 900 MHz, power: 17 dBm}
instruments:
  interferer: {address: SIM, max_level: 10 dBm}
  analyzer: {address: SIM, path_loss: 10 dB}
  relays: {address: SIM, driver: scpi}
actions:
  transmitter_on: {instrument: relays, send: TX 1}
  transmitter_off: {instrument: relays, send: TX 0}
simulator:
  circulator: {isolation: 20 dB}
  notch: {depth: 30 dB, bandwidth: 10 MHz}
