id: cof_picture_link
label: CoF Picture Link
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: scheme
  label: Scheme
  dtype: string
  default: auto
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '25'
- id: precoding
  label: Precoding
  dtype: bool
  default: 'True'
- id: impairments
  label: Impairments
  dtype: raw
  default: cof.Impairments(profile="tgn-d", clock="gpsdo")
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: devices
  label: Devices
  dtype: raw
  default: '[]'
  hide: part
- id: enabled
  label: Enabled
  dtype: bool
  default: 'True'
  hide: part
- id: tx_gain
  label: TX Gain (dB)
  dtype: raw
  default: None
  hide: part
- id: rx_gain
  label: RX Gain (dB)
  dtype: raw
  default: None
  hide: part

outputs:
- id: view
  domain: message

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' and frame.two_way and frame.adaptive }
- ${ -120 <= snr_db <= 120 and seed >= 0 }
- ${ len(devices) in (0, 3) }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.picture_link(${frame}, ${snr_db}, ${impairments}, ${scheme}, ${precoding},
        ${seed}, ${devices}, ${enabled}, ${tx_gain}, ${rx_gain}, exits=True)
  callbacks:
  - slide("snr_db", ${snr_db})
  - slide("scheme", ${scheme})
  - slide("precoding", ${precoding})
  - keep_setting("frame", ${frame})
  - keep_setting("impairments", ${impairments})
  - keep_setting("seed", ${seed})
  - keep_setting("devices", ${devices})
  - keep_setting("enabled", ${enabled})
  - keep_setting("tx_gain", ${tx_gain})
  - keep_setting("rx_gain", ${rx_gain})

documentation: |
  A Beacon Relay and both Beacon Ends, which send each other a picture over and over. They
  run on a CoF Medium, or on three radios.

  Outputs:
    view: what the relay decodes and the ends receive, for a Picture Panel.

  Parameters:
    Frame: the id of a two-way OFDM frame variable, with the modulus Auto.
    Scheme: auto, cof, xor, plain, af or sic.
    SNR (dB): of the simulated air.
    Precoding: whether the ends line up their signals.
    Impairments: the sample rate, the carrier, and the simulated channel and oscillators.
    Seed: links with one seed meet the same channels.
    Devices: UHD's arguments for the relay and for each end. Without them the air is simulated.
    Enabled: otherwise the link does nothing.
    TX Gain (dB): of the three radios, or None to suit the boards.
    RX Gain (dB): the same for their receivers.

file_format: 1
