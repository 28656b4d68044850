id: cof_phase_precoder
label: Phase Precoder
category: '[Compute-and-Forward]/1. The paper'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
# GRC evaluates a label, so this line shows what the frame has.
- id: shown
  label: ${ 'Codebook %s' % (frame.codebook if frame else '') }
  dtype: enum
  options: [frame]
  option_labels: [as in the frame]
- id: user
  label: User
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

inputs:
- label: in
  domain: stream
  dtype: complex
- id: feedback
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= user < frame.users }
- ${ 0.001 <= timeout <= 1e6 }

templates:
  imports: from gnuradio import cof
  make: cof.phase_precoder(${frame}, user=${user}, policy="${policy}", timeout=${timeout})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("user", ${user})
  - keep_setting("timeout", ${timeout})

documentation: |
  Builds a user's frames: the sounding, then pilots and payload turned by the phase
  that the feedback names.

  Inputs:
    in: codewords.
    feedback: the precoder for a frame, from the relay or the coordinator.

  Outputs:
    out: frames, with frame, burst_length and phases tags.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.
    Policy: Wait holds each frame for its own messages, so runs repeat exactly. Latest
      takes the newest and never stalls.
    Timeout (s): how long a frame waits for its feedback.

file_format: 1
