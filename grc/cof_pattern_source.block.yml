id: cof_pattern_source
label: CoF Pattern Source
category: '[Compute-and-Forward]/Simulation'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: cof.frame_format()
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

inputs:
- id: slot
  domain: message
  optional: true
  hide: ${ not paced }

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
        paced=${paced})

documentation: |
  Frames of uniform digits that depend on the seed, the user and the frame number
  alone.

  Inputs:
    slot: from the Burst Scheduler, when paced.

  Outputs:
    digits: for a lattice encoder.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.
    Frames: end after so many; 0 is never.
    Seed: one seed gives one result.
    Paced by Slots: on a radio: make a frame only when the Burst Scheduler asks.

file_format: 1
