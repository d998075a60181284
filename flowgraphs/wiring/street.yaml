# A concentrator at the transformer reaches each meter of a street in the narrow band, with 72 carriers from 155 to
# 488 kHz. Each link is loaded for its own channel and noise, with up to 8 bits on a carrier.
name: A street of meters in the narrow band
params:
  network: networks/street.yaml
  meter: meter1
blocks:
  link:
    type: link.yaml
    network: $network
    transmitter: transformer
    receiver: $meter
    transmitter_impedance: 2
    mask_dbm_hz: -35
    noise_dbm_hz: -95
    max_bits: 8
    sample_rate: 1.2 MHz
    fft_size: 256
    prefix: 64
    first_carrier: 33
    last_carrier: 104
sweep:
  meter: [meter1, meter2, meter3, meter4, meter5, meter6, meter7, meter8]
stop: {max_frames: 200}
plots:
  - {name: throughput, x: meter, y: link.loading.bit_rate, y_label: Bit rate (bit/s)}
  - {name: response, x: link.line.frequencies, y: link.line.response_db, x_label: Frequency (Hz), y_label: Gain (dB)}
  - {name: impedance, x: link.line.frequencies, y: link.line.impedance_ohms, where: {meter: meter8}, y_scale: log,
     x_label: Frequency (Hz), y_label: Impedance that the concentrator sees (Ω)}
