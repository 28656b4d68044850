id: cof_coordinator
label: CoF Coordinator
category: '[Compute-and-Forward]/2. Networks and files'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: precoding
  label: Precoding
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '5.0'
  hide: part
- id: lead
  label: Lead (frames)
  dtype: int
  default: '0'
  hide: ${ 'none' if lead else 'part' }
- id: predictor
  label: Predictor
  dtype: string
  default: none
  options: [wiener, none]
  option_labels: [Wiener, None]
  hide: part
- id: precoder
  label: Own Precoder
  dtype: raw
  default: None
  hide: part
- id: own_predictor
  label: Own Predictor
  dtype: raw
  default: None
  hide: part
- id: loader
  label: Loader
  dtype: raw
  default: None
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
  hide: part

inputs:
- id: report
  domain: message
  optional: false
- id: slot
  domain: message
  optional: true
- id: ack
  domain: message
  optional: true

outputs:
- id: feedback
  domain: message
  optional: true
- id: assignment
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ precoder is None or callable(precoder) }
- ${ predictor == 'none' or frame.waveform == 'ofdm' }
- ${ 0 <= lead <= 200 }
- ${ 0.001 <= timeout <= 1e6 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.coordinator(${frame}, precoding=${precoding}, timeout=${timeout}, lead=${lead},
        predictor=${own_predictor} or ${predictor}, precoder=${precoder}, loader=${loader},
        sample_rate=${sample_rate})
  callbacks:
  - slide("precoding", ${precoding})
  - keep_setting("frame", ${frame})
  - keep_setting("timeout", ${timeout})
  - keep_setting("lead", ${lead})
  - keep_setting("predictor", ${predictor})
  - keep_setting("precoder", ${precoder})
  - keep_setting("own_predictor", ${own_predictor})
  - keep_setting("loader", ${loader})
  - keep_setting("sample_rate", ${sample_rate})

documentation: |
  Chooses one precoder for all relays, and equations that the destination can solve.
  On radios a lone relay wants one too, to plan ahead.

  Inputs:
    report: from every relay.
    slot: from the burst scheduler, if it is on this host.
    ack: from the destination or the meter, so that loading follows the errors.

  Outputs:
    feedback: to every transmitter.
    assignment: to every relay.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Precoding: No feeds back the precoder that changes nothing. It may change while
      running.
    Timeout (s): after this, a relay that does not report is left out.
    Lead (frames): on radios, each decision is for so many frames later. Slot messages
      set it. For transmitters on other hosts, give their lead in slots, plus 2.
    Predictor: Wiener plans for the channel as it will be after the lead.
    Own Precoder: a function f(h, snr_db) in place of the codebook's choice, as in
      cof.simulate.
    Own Predictor: a function of times, gains and when in place of the Predictor, or None.
    Loader: a function from each subcarrier's predicted rate to its level, or None.
    Sample Rate: gives your own predictor its times.

file_format: 1
