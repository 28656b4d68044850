id: cof_coordinator
label: CoF Coordinator
category: '[Compute-and-Forward]/Nodes'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: cof.frame_format(relays=2)
- id: precoding
  label: Precoding
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '0.5'
  hide: part
- id: lead
  label: Lead (frames)
  dtype: int
  default: '0'
  hide: ${ 'none' if lead else 'part' }

inputs:
- id: report
  domain: message
  optional: false

outputs:
- id: feedback
  domain: message
  optional: true
- id: assignment
  domain: message
  optional: true

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.relays > 1 }
- ${ 0 <= lead <= 200 }
- ${ 0.001 <= timeout <= 1e6 }

templates:
  imports: from gnuradio import cof
  make: cof.coordinator(${frame}, precoding=${precoding}, timeout=${timeout}, lead=${lead})
  callbacks:
  - set_precoding(${precoding})

documentation: |
  Chooses one precoder for all relays, and equations that the destination can solve.

  Inputs:
    report: from every relay.

  Outputs:
    feedback: to every transmitter.
    assignment: to every relay.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Precoding: No feeds back the precoder that changes nothing. It may change while
      running.
    Timeout (s): after this, a relay that does not report is left out.
    Lead (frames): on radios, each decision is for so many frames later: the
      scheduler's lead in slots, plus 3.

file_format: 1
