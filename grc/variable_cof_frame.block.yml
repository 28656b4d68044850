id: variable_cof_frame
label: Symbol Frame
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
- id: length
  label: Length
  dtype: int
  default: '1536'
- id: sounding
  label: Sounding
  dtype: int
  default: '64'
  hide: part
- id: pilots
  label: Pilots
  dtype: int
  default: '64'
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

value: ${ cof.frame_format(code, codebook, users, relays, two_way, length, sounding, pilots, search, antennas, access) }

asserts:
- ${ 1 <= users <= 8 }
- ${ 1 <= antennas <= 8 and antennas * relays <= 16 }
- ${ access in ('cof', 'tdma') or (relays == 1 and not two_way) }
- ${ relays == 1 or users <= relays <= 16 }
- ${ not two_way or (users == 2 and relays == 1) }
- ${ search != 'qes' or (relays == antennas == 1 and not two_way) }
- ${ 0 < length <= 2**20 and length % code.dimension == 0 }
- ${ users + 2 <= sounding <= 4096 }
- ${ users + 2 <= pilots <= 4096 }
- ${ isinstance(codebook, cof.Codebook) }

templates:
  imports: from gnuradio import cof, gr
  var_make: |-
    self.${id} = ${id} = cof.frame_format(${code}, ${codebook}, ${users}, ${relays}, ${two_way}, ${length},
        ${sounding}, ${pilots}, "${search}", ${antennas}, "${access}")
  callbacks:
  - >-
    gr.logger(type(self.${id}).__name__).warn("cannot change to %s while the flowgraph runs;
    start it again for that" % [${code}, ${codebook}, ${users}, ${relays}, ${two_way}, ${length}, ${sounding}, ${pilots}, ${antennas}])

documentation: |
  All that the nodes of a link agree on, for plain symbols over a simulated channel:
  sounding, precoded pilots, then the payload. Hand its id to every block.

  Parameters:
    Code: the id of a Lattice Code variable.
    Codebook: the id of a Phase Codebook variable.
    Users: 1 to 8.
    Relays: 1, or from the number of users to 16. A destination needs at least one for
      each user.
    Two-Way: two ends exchange messages through one relay.
    Length: payload symbols, a multiple of the code's dimension.
    Sounding: symbols from which the relay chooses the precoder.
    Pilots: symbols from which it decodes.
    Search: QES is the paper's approximate search, for a lone relay. The last two are
      baselines, for one relay and for several.
    Antennas: at each relay. A lone relay with one for each user decodes a full set of
      equations, so a destination needs no other.
    Access: compute-and-forward, or a baseline.

file_format: 1
