# A network for WiringChannel: a transformer feeds eight homes along a buried cable. Every value is an example.
name: A street
params:
  home: {series: {r: 6, l: 25 uH}}   # all that lies behind a meter
cables:
  - {from: transformer, to: j1, length: 60 m, cable: NAYY150SE}
  - {from: j1, to: j2, length: 45 m, cable: NAYY150SE}
  - {from: j2, to: j3, length: 70 m, cable: NAYY150SE}
  - {from: j3, to: j4, length: 55 m, cable: NAYY150SE}
  - {from: j4, to: j5, length: 80 m, cable: NAYY150SE}
  - {from: j5, to: j6, length: 50 m, cable: NAYY150SE}
  - {from: j6, to: j7, length: 65 m, cable: NAYY150SE}
  - {from: j7, to: meter8, length: 90 m, cable: NAYY50SE}
  - {from: j1, to: meter1, length: 12 m, cable: NAYY50SE}
  - {from: j2, to: meter2, length: 25 m, cable: NAYY50SE}
  - {from: j3, to: meter3, length: 9 m, cable: NAYY50SE}
  - {from: j4, to: meter4, length: 18 m, cable: NAYY50SE}
  - {from: j5, to: meter5, length: 30 m, cable: NAYY50SE}
  - {from: j6, to: meter6, length: 14 m, cable: NAYY50SE}
  - {from: j7, to: meter7, length: 21 m, cable: NAYY50SE}
loads:
  transformer: {series: {r: 1, l: 30 uH}}
  meter1: $home
  meter2: $home
  meter3: [$home, {name: mains filter, series: {r: 0.3, l: 1 uH, c: 1 uF}}]
  meter4: $home
  meter5:
    - $home
    - {name: inverter, series: {r: 2, l: 5 uH, c: 470 nF}, noise_dbm_hz: [[20 kHz, -60], [150 kHz, -75], [500 kHz, -90]]}
  meter6: $home
  meter7: $home
  meter8: $home
