id: cof_burst_scheduler
label: CoF Burst Scheduler
category: '[Compute-and-Forward]/4. Radios in parts'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: radio
  label: USRP Sink
  dtype: string
  default: uhd_usrp_sink_0
- id: channels
  label: Channels
  dtype: int
  default: '1'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: reference
  label: Reference
  dtype: string
  default: internal
  options: [internal, external, gpsdo]
  option_labels: [Internal, External, GPSDO]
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

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ channels }
- id: async_msgs
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }
- id: slot
  domain: message
  optional: false

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' }
- ${ 1 <= channels <= frame.users }
- ${ reference in ('internal', 'external', 'gpsdo') }
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 0 <= amplitude <= 0.7 }
- ${ lead == 'auto' or 0.001 <= lead <= 2 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.burst_scheduler(${frame}, lambda: getattr(self, ${radio}), ${channels},
        ${sample_rate}, ${reference}, ${amplitude}, ${lead}, ${phase})
  callbacks:
  - slide("amplitude", ${amplitude})
  - slide("phase", ${phase})
  - keep_setting("frame", ${frame})
  - keep_setting("radio", ${radio})
  - keep_setting("channels", ${channels})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("reference", ${reference})
  - keep_setting("lead", ${lead})

documentation: |
  Sends the transmitters' frames through a USRP Sink, one in each slot of the radio's
  time. In the sink, set Sync to No Sync and TSB Tag Name to "burst_length": this
  block puts it on the reference.

  Inputs:
    in: frames from each paced transmitter.
    async_msgs: from the USRP Sink, to count late bursts and underflows.

  Outputs:
    out: timed bursts.
    slot: to each transmitter.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    USRP Sink: the id of that block.
    Channels: the users on this radio.
    Sample Rate: the radio's.
    Reference: users on different radios need a shared 10 MHz and PPS.
    Amplitude: rms, as a share of full scale. Peaks never pass 0.7. It may change
      while running.
    Lead (s): how early a burst is made. "auto" is the shortest that this host holds.
    Phase (degrees): turns the second channel, as a cable of another length would. It
      may change while running.

file_format: 1
