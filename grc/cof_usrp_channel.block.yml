id: cof_usrp_channel
label: CoF USRP Channel
category: '[Compute-and-Forward]/1. The paper'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: tx_args
  label: TX Device
  dtype: string
  default: type=cof_virtual,model=b210,name=users
- id: rx_args
  label: RX Device
  dtype: string
  default: type=cof_virtual,model=b210,name=relays
- id: frequency
  label: Frequency
  dtype: real
  default: '0'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: tx_gain
  label: TX Gain (dB)
  dtype: raw
  default: '"auto"'
- id: rx_gain
  label: RX Gain (dB)
  dtype: raw
  default: '"auto"'
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.17'
  hide: part
- id: lead
  label: Lead (s)
  dtype: raw
  default: '"auto"'
  hide: part
- id: phase
  label: Phase (degrees)
  dtype: real
  default: '0'
  hide: ${ 'none' if phase else 'part' }
- id: reference
  label: Reference
  dtype: string
  default: internal
  options: [internal, external, gpsdo]
  option_labels: [Internal, External, GPSDO]
  hide: part
- id: tx_antenna
  label: TX Antenna
  dtype: string
  default: ''
  hide: part
- id: rx_antenna
  label: RX Antenna
  dtype: string
  default: ''
  hide: part
- id: tx_subdev
  label: TX Subdevices
  dtype: string
  default: ''
  hide: part
- id: rx_subdev
  label: RX Subdevices
  dtype: string
  default: ''
  hide: part
- id: lo_offset
  label: LO Offset (Hz)
  dtype: real
  default: '0'
  hide: part

# While the frame is invalid every port shows, because GRC drops the wires of a port that goes.
inputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ frame.users if frame else 8 }

outputs:
- label: relay
  domain: stream
  dtype: complex
  multiplicity: ${ frame.relays * frame.antennas if frame else 16 }
- id: slot
  domain: message
  optional: false

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' or not 'Radios need an OFDM Frame in the place of the Symbol Frame' }
- ${ bool(tx_args) }
- ${ 1e3 <= sample_rate <= 1e9 and (frequency >= 1e6 or not frequency) }
- ${ 0 <= amplitude <= 0.7 }
- ${ lead == 'auto' or 0.001 <= float(lead) <= 2 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.usrp_channel(${frame}, ${tx_args}, ${rx_args}, ${frequency}, ${sample_rate},
        ${tx_gain}, ${rx_gain}, ${phase}, ${lead}, ${amplitude}, reference=${reference},
        tx_antenna=${tx_antenna}, rx_antenna=${rx_antenna}, tx_subdev=${tx_subdev},
        rx_subdev=${rx_subdev}, lo_offset=${lo_offset}, exits=True)
  callbacks:
  - slide("tx_gain", ${tx_gain})
  - slide("rx_gain", ${rx_gain})
  - slide("amplitude", ${amplitude})
  - slide("phase", ${phase})
  - keep_setting("frame", ${frame})
  - keep_setting("tx_args", ${tx_args})
  - keep_setting("rx_args", ${rx_args})
  - keep_setting("frequency", ${frequency})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("lead", ${lead})
  - keep_setting("reference", ${reference})
  - keep_setting("tx_antenna", ${tx_antenna})
  - keep_setting("rx_antenna", ${rx_antenna})
  - keep_setting("tx_subdev", ${tx_subdev})
  - keep_setting("rx_subdev", ${rx_subdev})
  - keep_setting("lo_offset", ${lo_offset})

documentation: |
  USRPs in the place of a simulated channel. Give it an OFDM Frame, and connect slot to
  each user's source. The other blocks need no change.

  Inputs:
    user: the frames of each user, for the channels of the TX Device.

  Outputs:
    relay: what each antenna of each relay hears, from the channels of the RX Device.
    slot: to each Pattern Source, Framer or Transmitter.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    TX Device: UHD's device arguments, such as serial=30F1234.
    RX Device: likewise; empty for the same radio.
    Frequency: of the carrier, in Hz. Choose one on which you may send. Only a virtual
      radio takes 0, for 915 MHz.
    Sample Rate: it takes the nearest that the boards share.
    TX Gain (dB): from gr_cof radio check; "auto" suits the board. It may change
      while running.
    RX Gain (dB): likewise.
    Amplitude: rms, as a share of full scale. It may change while running.
    Lead (s): how early a burst is made. "auto" is the shortest that this host holds.
    Phase (degrees): turns the second user, as a cable of another length would. It may
      change while running.
    Reference: of the TX Device's clock and time.
    TX Antenna: empty is TX/RX, if the board has it.
    RX Antenna: empty is RX2, if the board has it.
    TX Subdevices: such as A:A A:B; empty for the usual ones.
    RX Subdevices: likewise.
    LO Offset (Hz): tunes the LO so far from the carrier.

file_format: 1
