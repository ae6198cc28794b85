# The bench of the paper (Figs. 2 and 5), simulated. rimlab uses it when no other is given.
# Two generators drive an amplifier that stands for a transmitter's output stage.
name: Simulated bench of the paper
transmitter: {name: Amplifier of Fig. 5, frequency: 2 GHz, power: 17 dBm}
instruments:
  interferer: {address: SIM, max_level: 20 dBm, path_loss: 1.5 dB}
  interferer2: {address: SIM, max_level: 20 dBm, path_loss: 1.5 dB}
  carrier: {address: SIM, max_level: 10 dBm, path_loss: 4 dB, level: 0 dBm}
  spur: {address: SIM, max_level: 0 dBm, path_loss: 4 dB, level: -40 dBm, frequency: 2030 MHz}
  analyzer: {address: SIM, path_loss: 20 dB, max_input: 30 dBm}
  relays: {address: SIM, driver: scpi}
actions:
  pad_in: {instrument: relays, send: "PAD 1"}
  pad_out: {instrument: relays, send: "PAD 0"}
  reference_in: {instrument: relays, send: "REF 1"}
  reference_out: {instrument: relays, send: "REF 0"}
simulator:
  transmitter: {gain: 23.1 dB, rail: 15.3 dBm}
