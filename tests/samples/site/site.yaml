max_order: 5
default_coupling: {table: [[100 MHz, 60 dB], [400 MHz, 70 dB]]}
transmitters:
  - {name: A, frequency: 155 MHz, power: 50 W, attenuation: 40 dB, isolator: 30 dB, position_m: [0, 0, 10]}
  - {name: B, frequency: 158 MHz, power: 50 W, bandwidth: 12.5 kHz, envelope: noise, turn_around_loss: 10 dB}
receivers:
  - {name: R, frequency: 152 MHz, bandwidth: 12.5 kHz, threshold: -116 dBm, position_m: [3, 4, 20], gain_dbi: 2}
couplings:
  - {between: [A, B], loss: 35 dB}
new_transmitter: {name: N, from: 150 MHz, to: 160 MHz, step: 500 kHz, power: 5 W, other_products_loss: 20 dB}
