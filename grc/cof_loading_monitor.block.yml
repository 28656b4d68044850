id: cof_loading_monitor
label: CoF Loading Monitor
category: '[Compute-and-Forward]/3. Displays'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: seconds
  label: Window (s)
  dtype: real
  default: '2.0'
  hide: part

inputs:
- id: plan
  domain: message
  optional: false
- id: end0
  domain: message
  optional: true
- id: end1
  domain: message
  optional: true

outputs:
- label: levels
  domain: stream
  dtype: float
  vlen: ${ frame.lanes if frame else 48 }
- label: rates
  domain: stream
  dtype: float
  vlen: ${ frame.lanes if frame else 48 }
- label: goodput
  domain: stream
  dtype: float

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' and frame.adaptive }
- ${ 0.01 <= seconds <= 3600 }

templates:
  imports: from gnuradio import cof
  make: cof.loading_monitor(${frame}, ${seconds})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("seconds", ${seconds})

documentation: |
  Turns a loaded link's messages into floats, once for each plan, for the stock Qt sinks.

  Inputs:
    plan: a beacon relay's status, or a planner's feedback.
    end0: the status of the first end.
    end1: that of the second.

  Outputs:
    levels: each subcarrier's bits a symbol.
    rates: each subcarrier's predicted computation rate.
    goodput: what both ends receive, in kbit/s.

  Parameters:
    Frame: the id of an OFDM frame variable, with the modulus Auto.
    Window (s): over which the goodput is taken.

file_format: 1
