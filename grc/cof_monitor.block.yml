id: cof_monitor
label: CoF Monitor
category: '[Compute-and-Forward]/3. Displays'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame

# While the frame is invalid every port shows, because GRC drops the wires of a port that goes.
inputs:
- id: status
  domain: message
  optional: false
- id: feedback
  domain: message
  optional: true

outputs:
- label: rate
  domain: stream
  dtype: float
- label: a
  domain: stream
  dtype: float
  multiplicity: ${ 2 * frame.users if frame else 16 }
- label: phase
  domain: stream
  dtype: float
  multiplicity: ${ frame.users if frame else 8 }

asserts:
- ${ isinstance(frame, cof.FrameFormat) }

templates:
  imports: from gnuradio import cof
  make: cof.monitor(${frame})
  callbacks:
  - keep_setting("frame", ${frame})

documentation: |
  Turns a relay's messages into floats, one for each frame, for the stock Qt sinks.
  For OFDM the rate is the mean, and the others are those of the first carrier.

  Inputs:
    status: from the relay.
    feedback: from the relay or the coordinator.

  Outputs:
    rate: the computation rate in bits.
    a: each user's coefficient: real part, then imaginary.
    phase: each user's, in degrees.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.

file_format: 1
