id: cof_lattice_encoder
label: Lattice Encoder
category: '[Compute-and-Forward]/1. The paper'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
# GRC evaluates a label, so this line shows what the frame has.
- id: shown
  label: ${ 'Lattice %s' % (frame.code if frame else '') }
  dtype: enum
  options: [frame]
  option_labels: [as in the frame]
- id: user
  label: User
  dtype: int
  default: '0'

inputs:
- label: digits
  domain: stream
  dtype: short

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= user < frame.users }

templates:
  imports: from gnuradio import cof
  make: cof.lattice_encoder(${frame}, user=${user})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("user", ${user})

documentation: |
  Maps digits to lattice codewords of unit mean power.

  Inputs:
    digits: from 0 to |modulus|^2 - 1.

  Outputs:
    out: one symbol for each digit.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.

file_format: 1
