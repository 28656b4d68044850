id: cof_fold
label: Fold Points
category: '[Compute-and-Forward]/3. Displays'
flags: [python]

parameters:
- id: period
  label: Period
  dtype: real
  default: '2'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ period >= 1e-6 }

templates:
  imports: from gnuradio import cof
  make: cof.fold(period=${period})
  callbacks:
  - keep_setting("period", ${period})

documentation: |
  Wraps a relay's points into a square around 0, so that a constellation sink shows
  them on a few points of the lattice.

  Inputs:
    in: scaled points.

  Outputs:
    out: folded points.

  Parameters:
    Period: the square's side. 2 suits E8, D4 and the cubic lattice.

file_format: 1
