id: cof_relay_decoder
label: Relay Decoder
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: relay
  label: Relay
  dtype: int
  default: '0'
- id: policy
  label: Policy
  dtype: enum
  default: wait
  options: [wait, latest]
  option_labels: [Wait (unless on radios), Latest]
  hide: part
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '5.0'
  hide: part
- id: csi
  label: Channel Knowledge
  dtype: enum
  default: pilots
  options: [pilots, perfect]
  option_labels: [Estimated from pilots, Perfect]
  hide: part
- id: precoding
  label: Precoding
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ frame.antennas if frame else 8 }
- id: assignment
  domain: message
  optional: true
  hide: ${ bool(frame) and frame.relays == 1 }
- id: ack
  domain: message
  optional: true
  hide: ${ bool(frame) and not (frame.adaptive and frame.waveform == 'ofdm' and frame.relays == 1) }

outputs:
- label: equation
  domain: stream
  dtype: short
  multiplicity: ${ frame.equations // frame.relays if frame else 1 }
- label: points
  domain: stream
  dtype: complex
  optional: true
- id: feedback
  domain: message
  optional: true
  hide: ${ bool(frame) and frame.relays > 1 }
- id: report
  domain: message
  optional: true
- id: status
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= relay < frame.relays }
- ${ 0.001 <= timeout <= 1e6 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.relay_decoder(${frame}, relay=${relay}, policy="${policy}", timeout=${timeout},
        csi="${csi}", precoding=${precoding})
  callbacks:
  - slide("precoding", ${precoding})
  - keep_setting("frame", ${frame})
  - keep_setting("relay", ${relay})
  - keep_setting("timeout", ${timeout})

documentation: |
  Estimates the channel, searches the codebook and the coefficients, and decodes the
  equation.

  Inputs:
    in: received samples, from each antenna.
    assignment: the class of equation to decode, from the coordinator. Only with
      several relays.
    ack: from the destination or the meter, so that a lone relay's loading follows the
      errors.

  Outputs:
    equation: the equation's digits, with an equation tag on each frame. A lone relay
      with as many antennas as users has an equation for each.
    points: the scaled received points, in lattice units.
    feedback: the precoder for each frame. Only for a lone relay.
    report: the sounded channel, for the coordinator.
    status: channel estimate, coefficients and rate of each frame.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Relay: which relay this is, from 0.
    Policy: Wait holds each frame for its own messages, so runs repeat exactly. Latest
      takes the newest and never stalls.
    Timeout (s): how long a frame waits for its assignment.
    Channel Knowledge: Perfect is for theory, and must be set in both the channel and
      the relays.
    Precoding: No feeds back the precoder that changes nothing. It may change while
      running.

file_format: 1
