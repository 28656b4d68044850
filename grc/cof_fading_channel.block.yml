id: cof_fading_channel
label: Fading Multiple-Access Channel
category: '[Compute-and-Forward]/1. The paper'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '35'
- id: model
  label: Fading
  dtype: enum
  default: rayleigh
  options: [rayleigh, fixed, file]
  option_labels: [Rayleigh, Fixed, From a file]
- id: gains
  label: Gains
  dtype: raw
  default: '[[1, 0.6 + 0.7j]]'
  hide: ${ 'none' if model == 'fixed' else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if model == 'file' else 'all' }
- id: axes
  label: Axes
  dtype: string
  default: ''
  hide: ${ 'part' if model == 'file' else 'all' }
- id: variable
  label: Variable
  dtype: string
  default: ''
  hide: ${ 'part' if model == 'file' else 'all' }
- id: normalise
  label: Normalise
  dtype: raw
  default: None
  options: [None, 'False', 'True']
  option_labels: [Not Needed, 'No', 'Yes']
  hide: ${ 'part' if model == 'file' else 'all' }
- id: csi
  label: Channel Knowledge
  dtype: enum
  default: pilots
  options: [pilots, perfect]
  option_labels: [Estimated from pilots, Perfect]
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: path_gain
  label: Path Gains (dB)
  dtype: raw
  default: '[]'
  hide: part
- id: rician
  label: Rician K (dB)
  dtype: raw
  default: None
  hide: part

# While the frame is invalid every port shows, because GRC drops the wires of a port that goes.
inputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ frame.users if frame else 8 }

outputs:
- label: relay
  domain: stream
  dtype: complex
  multiplicity: ${ frame.relays * frame.antennas if frame else 16 }

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ -120 <= snr_db <= 120 }
- ${ seed >= 0 }
- ${ model != 'fixed' or [len(row) for row in gains] == [frame.users] * frame.relays * frame.antennas }
- ${ len(path_gain) in (0, frame.users, frame.relays, frame.relays * frame.users) }
- ${ model != 'file' or path != '' }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.fading_channel(${frame}, ${snr_db},
        ${ gains if model == 'fixed' else path if model == 'file' else None },
    % if model == 'file':
        axes=${axes}, variable=${variable}, normalise=${normalise},
    % endif
        path_gain=${path_gain}, rician=${rician},
        csi="${csi}", seed=${seed})
  callbacks:
  - slide("snr_db", ${snr_db})
  - keep_setting("path_gain", ${path_gain})
  - keep_setting("rician", ${rician})
  - ${ 'slide("gains", %s)' % gains if model == 'fixed' else 'snr_db()' }
  - keep_setting("frame", ${frame})
  - keep_setting("path", ${path})
  - keep_setting("axes", ${axes})
  - keep_setting("variable", ${variable})
  - keep_setting("normalise", ${normalise})
  - keep_setting("seed", ${seed})

documentation: |
  Adds the users' frames at each relay, with block fading and noise.

  Inputs:
    user: the frames of each user.

  Outputs:
    relay: what each antenna of each relay hears.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    SNR (dB): each user's mean energy per symbol over the noise. It may change while
      running.
    Fading: Rayleigh draws new gains for each frame.
    Gains: a row for each antenna, with a gain for each user. They may change while running.
    File: gains of shape (frames, [subcarriers,] relays, users), as .npy, .npz, .mat,
      HDF5 or .csv.
    Axes: the file's own order, such as relays,users,frames. "parts" is an axis of real
      and imaginary parts.
    Variable: which of the file's arrays, such as data.H.
    Normalise: scales the file to unit mean power. A file that is over 2 dB off needs Yes
      or No.
    Channel Knowledge: Perfect is for theory, and must be set in both the channel and
      the relays.
    Seed: one seed gives one result.
    Path Gains (dB): each user's mean gain, or a row of them for each relay; empty for 0.
    Rician K (dB): the direct path's power over the echoes'; None for no direct path.

file_format: 1
