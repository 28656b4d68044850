id: cof_error_meter
label: Equation Error Meter
category: '[Compute-and-Forward]/1. The paper'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: window
  label: Window
  dtype: int
  default: '0'
- id: min_errors
  label: Stop After
  dtype: int
  default: '0'
  hide: part
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '30.0'
  hide: part
- id: pattern
  label: Pattern Seed
  dtype: raw
  default: None
  hide: ${ 'part' if pattern is None else 'none' }

# While the frame is invalid every port shows, because GRC drops the wires of a port that goes.
inputs:
- label: relay
  domain: stream
  dtype: short
  multiplicity: ${ frame.equations if frame else 16 }
- label: user
  domain: stream
  dtype: short
  multiplicity: ${ 1 if pattern is not None else frame.users if frame else 8 }
  hide: ${ pattern is not None }

outputs:
- label: rate
  domain: stream
  dtype: float
- id: ack
  domain: message
  optional: true
  hide: ${ bool(frame) and not (frame.adaptive and frame.waveform == 'ofdm') }

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= window <= 10**6 }
- ${ min_errors >= 0 }
- ${ 0.001 <= timeout <= 1e6 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.error_meter(${frame}, window=${window}, min_errors=${min_errors},
        timeout=${timeout}, pattern=${pattern})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("window", ${window})
  - keep_setting("min_errors", ${min_errors})
  - keep_setting("timeout", ${timeout})
  - keep_setting("pattern", ${pattern})

documentation: |
  Compares the relays' equations with the same combinations of what the users sent.
  Its measurement() has the totals, with a confidence interval.

  Inputs:
    relay: the equations of each relay.
    user: the digits of each user.

  Outputs:
    rate: the error rate, once a frame.
    ack: the share of a loaded frame's parity that was needed, for the planner.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Window: frames to average over; 0 is all.
    Stop After: end once so many frames had an error; 0 is never.
    Timeout (s): after this, a silent input is left out.
    Pattern Seed: on the air, the seed of the users' pattern sources, instead of the
      user inputs.

file_format: 1
