# A made-up hilltop with two masts, 40 m apart. Study it with:
#   rimlab site examples/site/hilltop.yaml --report hilltop
name: Hilltop
max_order: 5
transmitters: transmitters.csv
receivers:
  - {name: Fire RX, frequency: 150.775 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm, position_m: [0, 0, 48], feeder: 2 dB}
  - {name: Police RX, frequency: 151.13 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm, position_m: [0, 0, 48], feeder: 2 dB}
  - {name: Ambulance RX, frequency: 153.44 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm, position_m: [0, 0, 48], feeder: 2 dB}
  - {name: Roads RX, frequency: 159.015 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm, position_m: [0, 0, 48], feeder: 2 dB}
  - {name: Marine RX, frequency: 156.8 MHz, bandwidth: 25 kHz, threshold: -113 dBm, position_m: [40, 0, 36], feeder: 1.5 dB}
  - {name: Amateur RX, frequency: 146.34 MHz, bandwidth: 16 kHz, threshold: -120 dBm, position_m: [40, 0, 36], feeder: 1.5 dB}
  - {name: Utility RX, frequency: 456.15 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm, position_m: [40, 0, 40], feeder: 2.5 dB}
  - {name: Taxi RX, frequency: 457.44 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm, position_m: [40, 0, 40], feeder: 2.5 dB}
# A measured coupling overrides the formulas.
couplings:
  - {between: [Fire, Police], loss: 38 dB}
new_transmitter:
  name: Forestry
  from: 158 MHz
  to: 158.5 MHz
  step: 12.5 kHz
  power: 25 W
  bandwidth: 11 kHz
  envelope: constant
  attenuation: 70 dB
  other_products_loss: 45 dB
  harmonic_suppression: 80 dB
  position_m: [40, 0, 12]
