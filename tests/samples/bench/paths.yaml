name: Sample
transmitter: {frequency: 935.2 MHz, power: 17 dBm, max_reverse_power: 10 dBm}
instruments:
  interferer: {address: "TCPIP0::127.0.0.1::5025::SOCKET", max_level: 13 dBm, path_loss: [1.5 dB, {table: [[1e6, 1], [3 GHz, 2 dB]]}]}
  analyzer: {address: "ASRL/dev/ttyS0::INSTR", path_loss: 20 dB, timeout: 2 s, calibration_due: 2030-01-31}
  relays: {address: "GPIB0::7::INSTR", driver: scpi}
actions:
  pad_in: {instrument: relays, send: ["PAD 1"], settle: 20 ms}
