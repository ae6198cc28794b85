# A simulated 50 W VHF base station with a time-out timer. plan.rhai tests it on three channels.
name: Simulated VHF base station
transmitter: {name: VHF base station, frequency: 155 MHz, power: 50 W, max_key_down: 60 s, rest: 90 s}
instruments:
  interferer: {address: SIM, max_level: 22 dBm, path_loss: 1.5 dB}
  analyzer: {address: SIM, path_loss: 30 dB, max_input: 30 dBm}
  radio: {address: SIM, driver: scpi}
  supply: {address: SIM, driver: scpi}
  relays: {address: SIM, driver: scpi}
actions:
  transmitter_on: {instrument: radio, send: "TX ON", settle: 200 ms}
  transmitter_off: {instrument: radio, send: "TX OFF"}
  transmitter_frequency: {instrument: radio, send: "FREQ {Hz}"}
  transmitter_power: {instrument: radio, send: "PWR {W}"}
  supply: {instrument: supply, send: "VOLT {value}"}
  pad_in: {instrument: relays, send: "PAD ON"}
  pad_out: {instrument: relays, send: "PAD OFF"}
  reference_in: {instrument: relays, send: "REF ON"}
  reference_out: {instrument: relays, send: "REF OFF"}
simulator:
  transmitter:
    # An isolator after the output stage keeps most of the interferer out.
    reverse_coupling: -30 dB
    channels: [146 MHz, 155 MHz, 174 MHz]
    power_levels: [5 W, 25 W, 50 W]
    time_out: 60 s
    warm_up: {drift: 150 Hz, sag: 0.3 dB, time_constant: 40 s}
