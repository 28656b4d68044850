id: variable_cof_ofdm_frame
label: OFDM Frame
category: '[Compute-and-Forward]/1. The paper'
flags: [show_id, python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: cof.lattice_code()
- id: codebook
  label: Codebook
  dtype: raw
  default: cof.codebook()
- id: users
  label: Users
  dtype: int
  default: '2'
- id: relays
  label: Relays
  dtype: int
  default: '1'
- id: two_way
  label: Two-Way
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if two_way else 'part' }
- id: symbols
  label: Symbols
  dtype: int
  default: '144'
- id: fft
  label: FFT Size
  dtype: int
  default: '64'
  hide: part
- id: prefix
  label: Cyclic Prefix
  dtype: int
  default: '16'
  hide: part
- id: carriers
  label: Carriers
  dtype: int
  default: '48'
  hide: part
- id: segment
  label: Segment
  dtype: int
  default: '0'
  hide: part
- id: padding
  label: Padding
  dtype: int
  default: '2'
  hide: part
- id: search
  label: Search
  dtype: enum
  default: exact
  options: [exact, qes, sum, local]
  option_labels: [Exact, QES (reconstruction), Plain sum, Each relay alone]
  hide: part
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'none' if antennas > 1 else 'part' }
- id: access
  label: Access
  dtype: enum
  default: cof
  options: [cof, tdma, mmse, sic]
  option_labels: [Compute-and-forward, Turns, MMSE, Successive cancellation]
  hide: ${ 'part' if access == 'cof' else 'none' }
- id: beacon
  label: Fit to Beacon
  dtype: raw
  default: None
  hide: ${ 'none' if beacon else 'part' }

value: '${ (cof.fit_to_beacon if beacon else lambda frame, *_: frame)(cof.ofdm_frame(code, codebook, users, relays, two_way, symbols, fft, prefix, carriers, segment, padding, search, antennas, access), *(beacon or ())) }'

asserts:
- ${ 1 <= users <= 8 }
- ${ 1 <= antennas <= 8 and antennas * relays <= 16 }
- ${ access in ('cof', 'tdma') or (relays == 1 and not two_way) }
- ${ relays == 1 or users <= relays <= 16 }
- ${ not two_way or (users == 2 and relays == 1) }
- ${ search != 'qes' or (relays == antennas == 1 and not two_way) }
- ${ symbols > 0 and symbols % code.dimension == 0 and symbols * carriers <= 2**20 }
- ${ 32 <= fft <= 2048 and fft % 4 == 0 }
- ${ 4 <= prefix <= fft // 2 }
- ${ 24 <= carriers <= fft - 2 and carriers % 2 == 0 }
- ${ segment == 0 or (symbols % segment == 0 and segment % code.dimension == 0) }
- ${ 1 <= padding <= 1000 }
- ${ isinstance(codebook, cof.Codebook) }

templates:
  imports: from gnuradio import cof, gr
  var_make: |-
    self.${id} = ${id} = cof.ofdm_frame(${code}, ${codebook}, ${users}, ${relays}, ${two_way}, ${symbols},
        ${fft}, ${prefix}, ${carriers}, ${segment}, ${padding}, "${search}", ${antennas}, "${access}")
    % if beacon():
    self.${id} = ${id} = cof.fit_to_beacon(${id}, *${beacon})
    % endif
  callbacks:
  - >-
    gr.logger(type(self.${id}).__name__).warn("cannot change to %s while the flowgraph runs;
    start it again for that" % [${code}, ${codebook}, ${users}, ${relays}, ${two_way}, ${symbols}, ${fft}, ${prefix}, ${carriers}, ${segment}, ${padding}, ${antennas}, ${beacon}])

documentation: |
  All that the nodes of a link agree on, for OFDM bursts: the waveform for radios.
  Hand its id to every block.

  Parameters:
    Code: the id of a Lattice Code variable.
    Codebook: the id of a Phase Codebook variable.
    Users: 1 to 8.
    Relays: 1, or from the number of users to 16. A destination needs at least one for
      each user.
    Two-Way: two ends exchange messages through one relay.
    Symbols: OFDM symbols of payload, a multiple of the code's dimension.
    FFT Size: 32 to 2048.
    Cyclic Prefix: samples. It must cover the users' delays and echoes.
    Carriers: data subcarriers, around an empty one at DC.
    Segment: payload symbols between pilots; 0 is the longest that fits, up to 24.
    Padding: silent symbols before a burst.
    Search: QES is the paper's approximate search, for a lone relay. The last two are
      baselines, for one relay and for several.
    Antennas: at each relay. A lone relay with one for each user decodes a full set of
      equations, so a destination needs no other.
    Access: compute-and-forward, or a baseline.
    Fit to Beacon: None, or (sample rate, frequency). With the modulus Auto, the sizes
      are then those that gr_cof radio beacon and end choose.

file_format: 1
