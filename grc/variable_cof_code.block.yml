id: variable_cof_code
label: Lattice Code
category: '[Compute-and-Forward]/Settings'
flags: [show_id, python]

parameters:
- id: lattice
  label: Lattice
  dtype: enum
  default: e8
  options: [e8, cubic]
  option_labels: [E8, Cubic]
- id: modulus
  label: Modulus
  dtype: complex
  default: '4'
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

value: ${ cof.lattice_code(lattice, modulus, offset, seed) }

asserts:
- ${ complex(modulus).real % 1 == 0 and complex(modulus).imag % 1 == 0 }
- ${ 1 < abs(modulus) <= 256 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import cof
  var_make: self.${id} = ${id} = cof.lattice_code("${lattice}", ${modulus}, "${offset}", ${seed})

documentation: |
  The Voronoi code: a lattice modulo a Gaussian integer, at unit mean power. Hand its
  id to a frame variable.

  Parameters:
    Lattice: E8 is the paper's.
    Modulus: a Gaussian integer a, such as 4 or 2+1j. A symbol carries log2 |a|^2
      bits.
    Offset: Centred has the least energy.
    Dither Seed: the same on every node.

file_format: 1
