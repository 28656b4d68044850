id: variable_cof_code
label: Lattice Code
category: '[Compute-and-Forward]/1. The paper'
flags: [show_id, python]

parameters:
- id: lattice
  label: Lattice
  dtype: enum
  default: e8
  options: [e8, cubic, d4, bw16, leech, ldpc, custom]
  option_labels: [E8, Cubic, D4, Barnes-Wall 16, Leech, Long code (LDPC), Own generator]
- id: generator
  label: Generator
  dtype: raw
  default: '[[1, 1], [0, 1 + 1j]]'
  hide: ${ 'none' if lattice == 'custom' else 'all' }
- id: modulus
  label: Modulus
  dtype: raw
  default: '4'
  options: ['4', '2', 2+1j, '3', '8', '"auto"']
  option_labels: ['4', '2', 2+i, '3', '8', Auto]
- id: offset
  label: Offset
  dtype: enum
  default: centred
  options: [centred, none, dither]
  option_labels: [Centred, None, Dither]
  hide: part
- id: seed
  label: Dither Seed
  dtype: int
  default: '0'
  hide: part

value: ${ cof.lattice_code(generator if lattice == 'custom' else lattice, modulus, offset, seed) }

asserts:
- ${ modulus == 'auto' or complex(modulus).real % 1 == complex(modulus).imag % 1 == 0 }
- ${ modulus == 'auto' or 1 < abs(complex(modulus)) <= 256 }
- ${ lattice != 'custom' or cof.lattice(generator) }
- ${ lattice != 'ldpc' or modulus == 'auto' }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import cof, gr
  var_make: self.${id} = ${id} = cof.lattice_code(${ generator if lattice == 'custom' else repr(str(lattice)) }, ${modulus}, "${offset}", ${seed})
  callbacks:
  - >-
    gr.logger(type(self.${id}).__name__).warn("cannot change to %s while the flowgraph runs;
    start it again for that" % [${generator}, ${modulus}, ${seed}])

documentation: |
  The Voronoi code: a lattice modulo a Gaussian integer, at unit mean power. Hand its
  id to a frame variable.

  Parameters:
    Lattice: E8 is the paper's. The long code carries the most, and needs the modulus Auto.
    Generator: up to 12 complex rows of a Z[i] basis, or the name of a file of them.
    Modulus: any Gaussian integer a; a symbol carries log2 |a|^2 bits. With Auto the
      feedback names it for each frame, or in an OFDM Frame for each subcarrier.
    Offset: Centred has the least energy.
    Dither Seed: the same on every node.

file_format: 1
