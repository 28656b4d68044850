id: cof_network_sink
label: CoF Network Sink
category: '[Compute-and-Forward]/4. Radios in parts'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: address
  label: Address
  dtype: string
  default: '5550'
- id: equations
  label: Equations
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- label: equation
  domain: stream
  dtype: short
  hide: ${ not equations }
- id: feedback
  domain: message
  optional: true
- id: assignment
  domain: message
  optional: true
- id: ack
  domain: message
  optional: true
- id: report
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ address.rpartition(':')[2].isdigit() }

templates:
  imports: from gnuradio import cof
  make: cof.network_sink(${frame}, address=${address}, equations=${equations})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("address", ${address})
  - keep_setting("equations", ${equations})

documentation: |
  Publishes messages and equations to other hosts, over ZeroMQ.

  Inputs:
    equation: from a relay.
    feedback: is passed on.
    assignment: is passed on.
    ack: is passed on.
    report: is passed on.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Address: where it listens. A port alone is on loopback; 0.0.0.0:PORT is open to
      every network.
    Equations: carry a relay's equations too.

file_format: 1
