id: cof_destination
label: CoF Destination
category: '[Compute-and-Forward]/2. Networks and files'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '5.0'
  hide: part
- id: files
  label: Files
  dtype: raw
  default: '[]'
  hide: ${ 'none' if files else 'part' }

# While the frame is invalid every port shows, because GRC drops the wires of a port that goes.
inputs:
- label: relay
  domain: stream
  dtype: short
  multiplicity: ${ frame.equations if frame else 16 }

outputs:
- label: user
  domain: stream
  dtype: byte
  multiplicity: ${ 1 if files else frame.users if frame else 8 }
  hide: ${ bool(files) }
- id: ack
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.equations >= frame.users }
- ${ len(files) in (0, frame.users) }
- ${ frame.length * frame.least_rate >= 200 }
- ${ 0.001 <= timeout <= 1e6 }

templates:
  imports: from gnuradio import cof
  make: cof.destination(${frame}, timeout=${timeout}, files=${files})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("timeout", ${timeout})
  - keep_setting("files", ${files})

documentation: |
  Solves the relays' equations, checks each CRC, and puts every user's bytes in order.

  Inputs:
    relay: the equations of each relay, or all those of a lone one with antennas.

  Outputs:
    user: the bytes of each user.
    ack: to every transmitter.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Timeout (s): after this, a silent relay is left out.
    Files: a path for each user, instead of the outputs. Each file appears once it is
      whole, and wait() returns when all are.

file_format: 1
