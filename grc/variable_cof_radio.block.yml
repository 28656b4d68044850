id: variable_cof_radio
label: CoF Radio Adapter
category: '[Compute-and-Forward]/4. Radios in parts'
flags: [show_id, python]

parameters:
- id: sink
  label: USRP Sink
  dtype: string
  default: ''
- id: source
  label: USRP Source
  dtype: string
  default: ''
- id: tx_args
  label: TX Device
  dtype: string
  default: ''
- id: rx_args
  label: RX Device
  dtype: string
  default: ''
- id: tx_channels
  label: TX Channels
  dtype: int
  default: '1'
  hide: part
- id: rx_channels
  label: RX Channels
  dtype: int
  default: '1'
  hide: part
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
- id: reference
  label: Reference
  dtype: string
  default: internal
  options: [internal, external, gpsdo]
  option_labels: [Internal, External, GPSDO]
  hide: part
- id: pps
  label: Takes PPS
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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

# The editor must not open a radio, so there it has only the rate that is asked for.
value: ${ type('Radio', (), dict(sample_rate=sample_rate, frequency=frequency or 915e6)) }

asserts:
- ${ bool(tx_args or rx_args) }
- ${ bool(sink) == bool(tx_args) and bool(source) == bool(rx_args) }
- ${ 1e3 <= sample_rate <= 1e9 and (frequency >= 1e6 or not frequency) }

templates:
  imports: from gnuradio import cof
  var_make: |-
    self.${id} = ${id} = cof.radio_adapter(${tx_args}, ${rx_args}, ${tx_channels}, ${rx_channels},
        ${frequency}, ${sample_rate}, ${tx_gain}, ${rx_gain}, ${reference}, ${tx_antenna},
        ${rx_antenna}, ${tx_subdev}, ${rx_subdev}, ${lo_offset}, exits=True, pps=${pps})
  make: ${id}.attach(${ 'self.' + sink() if sink() else None }, ${ 'self.' + source() if source() else None })
  callbacks:
  - slide("tx_gain", ${tx_gain})
  - slide("rx_gain", ${rx_gain})
  - keep_setting("frequency", ${frequency})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("lo_offset", ${lo_offset})
  - keep_setting("sink", ${sink})
  - keep_setting("source", ${source})
  - keep_setting("tx_args", ${tx_args})
  - keep_setting("rx_args", ${rx_args})
  - keep_setting("tx_channels", ${tx_channels})
  - keep_setting("rx_channels", ${rx_channels})
  - keep_setting("reference", ${reference})
  - keep_setting("pps", ${pps})
  - keep_setting("tx_antenna", ${tx_antenna})
  - keep_setting("rx_antenna", ${rx_antenna})
  - keep_setting("tx_subdev", ${tx_subdev})
  - keep_setting("rx_subdev", ${rx_subdev})

documentation: |
  Sets up a stock USRP Sink and Source, reads back what the boards did, and says what
  they cannot do before anything is sent. Its settings replace those blocks' own. In
  them, give the same device arguments and channels, No Sync, and no antenna. Give our
  blocks its sample_rate, such as radio.sample_rate, but not the USRP blocks.

  Parameters:
    USRP Sink: the id of that block, or empty for none.
    USRP Source: likewise.
    TX Device: UHD's device arguments.
    RX Device: they may name the same radio.
    TX Channels: as in that block.
    RX Channels: as in that block.
    Frequency: of the carrier, in Hz. Choose one on which you may send. Only a virtual
      radio takes 0, for 915 MHz.
    Sample Rate: it takes the nearest that the boards share.
    TX Gain (dB): from gr_cof radio check; "auto" suits the board. It may change
      while running.
    RX Gain (dB): from gr_cof radio check; "auto" suits the board. It may change
      while running.
    Reference: the sender's clock and time, as in the burst scheduler.
    Takes PPS: No takes only the 10 MHz, which is enough with a beacon.
    TX Antenna: empty is TX/RX, if the board has it.
    RX Antenna: empty is RX2, if the board has it.
    TX Subdevices: such as A:A A:B; empty for the usual ones.
    RX Subdevices: such as A:A A:B; empty for the usual ones.
    LO Offset (Hz): tunes the LO so far from the carrier.

file_format: 1
