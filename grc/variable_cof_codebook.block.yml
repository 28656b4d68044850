id: variable_cof_codebook
label: Phase Codebook
category: '[Compute-and-Forward]/1. The paper'
flags: [show_id, python]

parameters:
- id: design
  label: Design
  dtype: enum
  default: deep-hole
  options: [deep-hole, optimised, uniform, continuous, unquantised, gain, none, list, file]
  option_labels: [Deep-hole (paper), Optimised, Uniform, 'Continuous, quantised', 'Continuous, unquantised', Phase and gain, None, List of phases, File of phases]
- id: bits
  label: Feedback Bits
  dtype: int
  default: '3'
  hide: ${ 'all' if design in ('unquantised', 'gain', 'none', 'list', 'file') else 'none' }
- id: phases
  label: Phases
  dtype: raw
  default: '[0, 0.3927, 0.7854, -0.3927]'
  hide: ${ 'none' if design == 'list' else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if design == 'file' else 'all' }

value: ${ cof.codebook(phases) if design == 'list' else cof.codebook(path) if design == 'file' else cof.codebook('continuous') if design == 'unquantised' else cof.codebook('gain') if design == 'gain' else cof.codebook(design, bits) }

asserts:
- ${ 0 <= bits <= (30 if design == 'continuous' else 8) }
- ${ design != 'list' or cof.codebook(phases) }
- ${ design != 'file' or cof.codebook(path) }

templates:
  imports: from gnuradio import cof, gr
  var_make: self.${id} = ${id} = cof.codebook(${ phases if design == 'list' else path if design == 'file' else repr('continuous') if design == 'unquantised' else repr('gain') if design == 'gain' else repr(str(design)) + ', ' + bits })
  callbacks:
  - >-
    gr.logger(type(self.${id}).__name__).warn("cannot change to %s while the flowgraph runs;
    start it again for that" % [${bits}, ${phases}, ${path}])

documentation: |
  The phases that a transmitter may apply. Hand its id to a frame variable.

  Parameters:
    Design: Optimised spreads the phase differences evenly. Continuous is the joint
      optimum for one relay, and a fine search for networks. With Phase and gain, the
      stronger user also backs off.
    Feedback Bits: for each user: 0 to 8, or to 30 if continuous.
    Phases: in radians; or one such list for each user.
    File: one phase a line, in radians unless marked as degrees.

file_format: 1
