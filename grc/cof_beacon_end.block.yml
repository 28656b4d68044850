id: cof_beacon_end
label: CoF Beacon End
category: '[Compute-and-Forward]/5. Two-way link'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: user
  label: User
  dtype: int
  default: '0'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: frequency
  label: Frequency
  dtype: real
  default: 915e6
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if file else 'part' }
- id: out
  label: Save As
  dtype: file_save
  default: ''
  hide: ${ 'none' if out else 'part' }
- id: pattern
  label: Pattern Seed
  dtype: raw
  default: None
  hide: ${ 'part' if pattern is None else 'none' }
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
- id: radio
  label: USRP Sink
  dtype: string
  default: ''
  hide: part
- id: datagrams
  label: Datagrams
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
- id: send
  domain: message
  optional: true
  hide: ${ bool(file) }
- id: async_msgs
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
- id: received
  domain: message
  optional: true
  hide: ${ bool(out) }
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' }
- ${ 0 <= user < frame.users }
- ${ frame.relays == 1 }
- ${ frame.two_way or pattern is not None }
- ${ frequency >= 1e6 }
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 0 <= amplitude <= 0.7 }
- ${ lead == 'auto' or 0.001 <= lead <= 2 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.beacon_end(${frame}, user=${user}, sample_rate=${sample_rate},
        frequency=${frequency}, file=${file}, out=${out}, pattern=${pattern},
        amplitude=${amplitude}, lead=${lead}, datagrams=${datagrams},
        radio=lambda: getattr(self, ${radio}) if ${radio} else None)
  callbacks:
  - slide("amplitude", ${amplitude})
  - keep_setting("frequency", ${frequency})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("frame", ${frame})
  - keep_setting("user", ${user})
  - keep_setting("file", ${file})
  - keep_setting("out", ${out})
  - keep_setting("pattern", ${pattern})
  - keep_setting("lead", ${lead})
  - keep_setting("radio", ${radio})
  - keep_setting("datagrams", ${datagrams})

documentation: |
  One end of the two-way relay, on a radio with its own clock. It is silent until it
  has locked to the beacon. What it sends arrives whole and in order.

  Inputs:
    in: from the USRP Source.
    send: PDUs of bytes for the other end.
    async_msgs: from the USRP Sink, to count late bursts and underflows.

  Outputs:
    out: timed bursts for the USRP Sink, whose TSB Tag Name must be "burst_length".
    received: the other end's PDUs.
    status: locked, together, stale, carrier_offset and bytes_received, once a cycle.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.
    Sample Rate: the radio's.
    Frequency: of the carrier, in Hz.
    File: send this instead of PDUs.
    Save As: write the other end's file here, once it is whole, instead of giving
      PDUs.
    Pattern Seed: send the test pattern of this seed instead of data.
    Amplitude: rms, as a share of full scale. Peaks never pass 0.7. It may change
      while running.
    Lead (s): how early a burst is made. "auto" is the shortest that this host holds.
    USRP Sink: the id of that block, so that bursts suit its buffer and its mixer.
    Datagrams: for IP. The queue stays short, and a PDU that has waited too long is
      dropped.

file_format: 1
