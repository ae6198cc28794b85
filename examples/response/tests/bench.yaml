transmitter: {frequency: 900 MHz, power: 17 dBm}
instruments:
  interferer: {address: SIM, max_level: 10 dBm}
  analyzer: {address: SIM, path_loss: 10 dB}
simulator:
  circulator: {isolation: 20 dB}
  notch: {depth: 30 dB, bandwidth: 10 MHz}
