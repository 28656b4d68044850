id: cof_pattern_source
label: CoF Pattern Source
category: '[Compute-and-Forward]/1. The paper'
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
- id: frames
  label: Frames
  dtype: int
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: paced
  label: Paced by Slots
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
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
- id: slot
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
  hide: ${ bool(frame) and not frame.adaptive }

outputs:
- label: digits
  domain: stream
  dtype: short

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= user < frame.users }
- ${ frames >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.pattern_source(${frame}, user=${user}, frames=${frames}, seed=${seed},
        paced=${paced}, policy="${policy}", timeout=${timeout})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("user", ${user})
  - keep_setting("frames", ${frames})
  - keep_setting("seed", ${seed})
  - keep_setting("paced", ${paced})
  - keep_setting("timeout", ${timeout})

documentation: |
  Frames of uniform digits that depend on the seed, the user and the frame number
  alone.

  Inputs:
    slot: on radios, from the USRP Channel or the Burst Scheduler.
    feedback: names each frame's modulus, when that is Auto.

  Outputs:
    digits: for a lattice encoder.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.
    Frames: end after so many; 0 is never.
    Seed: one seed gives one result.
    Paced by Slots: make a frame only when a slot message asks. A connected slot port
      does this by itself.
    Policy: Wait holds each frame for its own messages, so runs repeat exactly. Latest
      takes the newest and never stalls.
    Timeout (s): how long a frame waits for its modulus.

file_format: 1
