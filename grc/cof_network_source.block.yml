id: cof_network_source
label: CoF Network Source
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

outputs:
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
  make: cof.network_source(${frame}, address=${address}, equations=${equations})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("address", ${address})
  - keep_setting("equations", ${equations})

documentation: |
  Gives out what a Network Sink publishes, after checking it. Either may start first.

  Outputs:
    equation: of that relay.
    feedback: as it was sent.
    assignment: as it was sent.
    ack: as it was sent.
    report: as it was sent.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Address: of the Network Sink: a port on loopback, or HOST:PORT.
    Equations: carry a relay's equations too.

file_format: 1
