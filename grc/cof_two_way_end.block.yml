id: cof_two_way_end
label: CoF Two-Way End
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
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '5.0'
  hide: part
- id: file
  label: File
  dtype: file_save
  default: ''
  hide: ${ 'none' if file else 'part' }

inputs:
- label: relay
  domain: stream
  dtype: short
- label: own
  domain: stream
  dtype: short

outputs:
- label: out
  domain: stream
  dtype: byte
- id: ack
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.two_way }
- ${ 0 <= user < frame.users }
- ${ frame.length * frame.least_rate >= 200 }
- ${ 0.001 <= timeout <= 1e6 }

templates:
  imports: from gnuradio import cof
  make: cof.two_way_end(${frame}, user=${user}, timeout=${timeout}, file=${file})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("user", ${user})
  - keep_setting("timeout", ${timeout})
  - keep_setting("file", ${file})

documentation: |
  Removes this end's own message from the relay's equation, which leaves the other
  end's.

  Inputs:
    relay: the relay's equation.
    own: the digits of this end's transmitter.

  Outputs:
    out: the other end's bytes.
    ack: to the other end's transmitter.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.
    Timeout (s): after this, a silent input is left out.
    File: also saves the other end's bytes here, once they are whole.

file_format: 1
