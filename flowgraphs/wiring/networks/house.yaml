# A network for WiringChannel: a small house with a ring and two radial circuits. Every value is an example.
name: A house
params:
  appliance: none   # in the lounge: none, lamp, heater, charger, dimmer or motor
  appliances:
    none: open
    lamp: {name: lamp, series: {r: 880, l: 2 uH}}
    heater: {name: heater, series: {r: 26, l: 600 nH}}
    charger: {name: charger, series: {r: 0.5, l: 300 nH, c: 100 nF}, noise_dbm_hz: [[1 MHz, -85], [30 MHz, -115]]}
    dimmer: {name: dimmer, r: 2 kohm, switches: {to: {series: {r: 150, l: 1 uH, c: 47 nF}}, between_degrees: [90, 180]}}
    motor: {name: motor, r: 50, swings: {to: {series: [50, resonant: {r: 1200, q: 6, frequency: 9 MHz}]}}}
cables:
  - {from: panel, to: hall, length: 4 m, cable: indoor-2.5}
  - {from: hall, to: lounge, length: 7 m, cable: indoor-2.5}
  - {from: lounge, to: dining, length: 5.5 m, cable: indoor-2.5}
  - {from: dining, to: kitchen, length: 6 m, cable: indoor-2.5}
  - {from: panel, to: utility, length: 5 m, cable: indoor-2.5}
  - {from: utility, to: kitchen, length: 8 m, cable: indoor-2.5}   # closes the ring
  - {from: panel, to: landing, length: 9 m, cable: indoor-1.5}
  - {from: landing, to: bedroom, length: 6.5 m, cable: indoor-1.5}
  - {from: bedroom, to: attic, length: 11 m, cable: indoor-1.5}
  - {from: landing, to: study, length: 4.5 m, cable: indoor-1.5}
  - {from: panel, to: garage, length: 24 m, cable: indoor-2.5}
loads:
  panel: {name: supply, series: {r: 1, l: 20 uH}}
  lounge: $appliances[$appliance]
  kitchen: {name: fridge, resonant: {r: 600, q: 8, frequency: 11 MHz}, noise_dbm_hz: [[1 MHz, -95], [30 MHz, -120]]}
  utility: {name: washer, series: {r: 3, l: 800 nH, c: 220 nF}}
  study: {name: computer, series: {r: 2, l: 1.2 uH, c: 470 nF}, noise_dbm_hz: [[1 MHz, -90], [30 MHz, -115]]}
  attic: {name: fan, resonant: {r: 1400, q: 15, frequency: 19 MHz}}
