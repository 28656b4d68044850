id: cof_beacon_relay
label: CoF Beacon Relay
category: '[Compute-and-Forward]/Radios'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: cof.ofdm_frame(two_way=True)
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: frequency
  label: Frequency
  dtype: real
  default: 915e6
- id: precoding
  label: Precoding
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: plain
  label: Plain Relaying
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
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
  dtype: real
  default: '0.1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
- id: async_msgs
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' }
- ${ frame.relays == 1 }
- ${ frequency >= 1e6 }
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 0 <= amplitude <= 0.7 }
- ${ 0.001 <= lead <= 2 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.beacon_relay(${frame}, sample_rate=${sample_rate}, frequency=${frequency},
        precoding=${precoding}, plain=${plain}, pattern=${pattern}, amplitude=${amplitude},
        lead=${lead})
  callbacks:
  - set_precoding(${precoding})
  - set_amplitude(${amplitude})

documentation: |
  A relay for radios that share no clock. Its beacon gives the users their time,
  frequency and precoder. On a two-way frame it also carries the equation back.

  Inputs:
    in: from the USRP Source.
    async_msgs: from the USRP Sink, to count late bursts and underflows.

  Outputs:
    out: timed bursts for the USRP Sink, whose TSB Tag Name must be "burst_length".
    status: together, stale, rate and each user's lateness, once a cycle.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Sample Rate: the radio's.
    Frequency: of the carrier, in Hz.
    Precoding: No feeds back the precoder that changes nothing. It may change while
      running.
    Plain Relaying: the users take turns, for comparison.
    Pattern Seed: the seed of the ends' test pattern; measurement() then has the error
      rate.
    Amplitude: rms, as a share of full scale. Peaks never pass 0.7. It may change
      while running.
    Lead (s): how early a burst is made. Raise it if bursts are late.

file_format: 1
