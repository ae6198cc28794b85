# Every instrument here is simulated. For a real bench, replace each SIM by an address such as
# "TCPIP0::192.168.1.20::5025::SOCKET", check the limits and losses, and run `rimlab doctor`.
name: My bench
# For a transmitter that may not stay keyed, add: max_key_down: 60 s, rest: 90 s
transmitter: {frequency: 935.2 MHz, power: 17 dBm, max_reverse_power: 10 dBm}
instruments:
  # max_level is at the generator's connector; path_loss is between a connector and the transmitter's port.
  interferer: {address: SIM, max_level: 13 dBm, path_loss: 1.5 dB}
  analyzer: {address: SIM, path_loss: 20 dB, max_input: 30 dBm}
  # Without a relay box, delete this line and the actions: the operator is then asked.
  relays: {address: SIM, driver: scpi}
actions:
  transmitter_on: {instrument: relays, send: "TX ON"}
  transmitter_off: {instrument: relays, send: "TX OFF"}
  pad_in: {instrument: relays, send: "PAD ON"}
  pad_out: {instrument: relays, send: "PAD OFF"}
  reference_in: {instrument: relays, send: "REF ON"}
  reference_out: {instrument: relays, send: "REF OFF"}
# The transmitter that the simulator and `rimlab check` take it for.
simulator:
  transmitter: {reverse_coupling: -5 dB}
