id: cof_beacon_relay
label: CoF Beacon Relay
category: '[Compute-and-Forward]/5. Two-way link'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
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
  hide: ${ 'none' if plain else 'all' }  # for flowgraphs that were saved with it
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
- id: xor
  label: XOR Relaying
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if xor else 'all' }  # for flowgraphs that were saved with it
- id: predictor
  label: Predictor
  dtype: string
  default: wiener
  options: [wiener, none]
  option_labels: [Wiener, None]
  hide: part
- id: gain_feedback
  label: Gain Feedback
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: scheme
  label: Scheme
  dtype: string
  default: auto
  options: [auto, cof, xor, plain, af, sic]
  option_labels: [Auto, Compute-and-forward, XOR relaying, Plain relaying, Amplify-and-forward,
    Successive cancellation]
  hide: part
- id: own_predictor
  label: Own Predictor
  dtype: raw
  default: None
  hide: part
- id: precoder
  label: Own Precoder
  dtype: raw
  default: None
  hide: part
- id: loader
  label: Loader
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ frame.antennas if frame else 8 }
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
- ${ not xor or (frame.adaptive and frame.two_way and not plain) }
- ${ frequency >= 1e6 }
- ${ 1e3 <= sample_rate <= 1e9 }
- ${ 0 <= amplitude <= 0.7 }
- ${ lead == 'auto' or 0.001 <= lead <= 2 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.beacon_relay(${frame}, sample_rate=${sample_rate}, frequency=${frequency},
        precoding=${precoding}, pattern=${pattern}, amplitude=${amplitude},
        lead=${lead}, predictor=${own_predictor} or ${predictor},
        gain_feedback=${gain_feedback}, scheme='xor' if ${xor} else 'plain' if ${plain} else ${scheme},
        precoder=${precoder}, loader=${loader},
        radio=lambda: getattr(self, ${radio}) if ${radio} else None)
  callbacks:
  - slide("precoding", ${precoding})
  - slide("predictor", ${predictor})
  - slide("gain_feedback", ${gain_feedback})
  - slide("scheme", 'xor' if ${xor} else 'plain' if ${plain} else ${scheme})
  - slide("amplitude", ${amplitude})
  - keep_setting("frequency", ${frequency})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("frame", ${frame})
  - keep_setting("pattern", ${pattern})
  - keep_setting("lead", ${lead})
  - keep_setting("radio", ${radio})
  - keep_setting("own_predictor", ${own_predictor})
  - keep_setting("precoder", ${precoder})
  - keep_setting("loader", ${loader})

documentation: |
  A relay for radios that share no clock. Its beacon gives the users their time,
  frequency and precoder. On a two-way frame it also carries the equation back.

  Inputs:
    in: from the USRP Source, one for each antenna.
    async_msgs: from the USRP Sink, to count late bursts and underflows.

  Outputs:
    out: timed bursts for the USRP Sink, whose TSB Tag Name must be "burst_length".
    status: together, stale, rate, feedback_age and each user's lateness, once a cycle.
      With the modulus Auto, also each subcarrier's levels and rates.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Sample Rate: the radio's.
    Frequency: of the carrier, in Hz.
    Precoding: No feeds back the precoder that changes nothing. It may change while
      running.
    Pattern Seed: the seed of the ends' test pattern; measurement() then has the error
      rate.
    Amplitude: rms, as a share of full scale. Peaks never pass 0.7. It may change
      while running.
    Lead (s): how early a burst is made. "auto" is the shortest that this host holds.
    USRP Sink: the id of that block, so that bursts suit its buffer and its mixer.
    Predictor: Wiener plans for the channel as it will be. It may change while running.
    Gain Feedback: with No, the Gain codebook gives only phases. It may change while
      running.
    Scheme: Auto takes the best of compute-and-forward, XOR and plain relaying in each
      cycle. XOR relaying and the last two need the modulus Auto, and successive
      cancellation two antennas. It may change while running.
    Own Predictor: a function of times, gains and when in place of the Predictor, or None.
    Own Precoder: a function of h and snr_db in place of the Gain codebook's choice, or None.
    Loader: a function from each subcarrier's predicted rate to its level, or None.

file_format: 1
