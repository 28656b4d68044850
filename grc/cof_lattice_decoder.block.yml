id: cof_lattice_decoder
label: Lattice Decoder
category: '[Compute-and-Forward]/2. Networks and files'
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

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: digits
  domain: stream
  dtype: short

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= user < frame.users }
- ${ not frame.has_long_code }

templates:
  imports: from gnuradio import cof
  make: cof.lattice_decoder(${frame}, user=${user})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("user", ${user})

documentation: |
  Maps one user's noisy codewords back to digits.

  Inputs:
    in: symbols at unit gain.

  Outputs:
    digits: one for each symbol.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.

file_format: 1
