id: cof_impairment_channel
label: OFDM Impairment Channel
category: '[Compute-and-Forward]/2. Networks and files'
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
- id: channel_times
  label: Times
  dtype: string
  default: ''
  hide: ${ 'part' if model == 'file' else 'all' }
- id: delay
  label: Delays
  dtype: raw
  default: '[]'
- id: ppm
  label: Oscillator Errors
  dtype: raw
  default: '[]'
- id: frequency
  label: Frequency
  dtype: real
  default: 915e6
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
  hide: part
- id: spread
  label: Delay Spread
  dtype: real
  default: '0'
  hide: ${ 'none' if spread else 'part' }
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if doppler else 'part' }
- id: phase_noise
  label: Phase Noise (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if phase_noise else 'part' }
- id: dc
  label: DC Offset
  dtype: complex
  default: '0'
  hide: ${ 'none' if dc else 'part' }
- id: clip
  label: Full Scale
  dtype: real
  default: '0'
  hide: ${ 'none' if clip else 'part' }
- id: adc_bits
  label: Converter Bits
  dtype: int
  default: '0'
  hide: ${ 'none' if adc_bits else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: profile
  label: Profile
  dtype: string
  default: ''
  options: ['', tgn-a, tgn-b, tgn-c, tgn-d, tgn-e, tgn-f, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e]
  option_labels: [None, TGn A, TGn B, TGn C, TGn D, TGn E, TGn F, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  hide: ${ 'none' if profile else 'part' }
- id: speed
  label: Speed (km/h)
  dtype: raw
  default: None
  hide: ${ 'part' if speed is None else 'none' }
- id: antenna_spacing
  label: Antenna Spacing
  dtype: raw
  default: None
  hide: part
- id: delay_spread
  label: TDL Spread (s)
  dtype: raw
  default: None
  hide: ${ 'part' if delay_spread is None else 'none' }
- id: clock
  label: Oscillators
  dtype: string
  default: ideal
  options: [ideal, ocxo, gpsdo, tcxo]
  option_labels: [Ideal, OCXO, GPSDO, TCXO]
  hide: ${ 'part' if clock == 'ideal' else 'none' }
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
- ${ frame.waveform == 'ofdm' }
- ${ len(delay) in (0, frame.users) }
- ${ len(ppm) in (0, frame.users) }
- ${ all(abs(value) <= 200 for value in ppm) }
- ${ 0 <= spread <= 8 and doppler >= 0 and phase_noise >= 0 and clip >= 0 }
- ${ model == 'rayleigh' or not (spread or doppler or profile or speed) }
- ${ adc_bits == 0 or (2 <= adc_bits <= 24 and clip > 0) }
- ${ not (profile and spread) and not (speed is not None and doppler) }
- ${ delay_spread is None or profile.startswith('tdl') }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.fading_channel(${frame}, ${snr_db},
        ${ gains if model == 'fixed' else path if model == 'file' else None },
    % if model == 'file':
        axes=${axes}, variable=${variable}, normalise=${normalise},
        channel_times=${channel_times} or None,
    % endif
        path_gain=${path_gain}, rician=${rician},
        seed=${seed}, impairments=cof.Impairments(${delay}, ${ppm}, ${frequency}, ${sample_rate},
            ${spread}, ${doppler}, ${phase_noise}, ${dc}, ${clip}, ${adc_bits},
            ${profile}, ${speed}, ${delay_spread}, ${clock}, ${antenna_spacing}))
  callbacks:
  - slide("snr_db", ${snr_db})
  - keep_setting("path_gain", ${path_gain})
  - keep_setting("rician", ${rician})
  - keep_setting("gains", ${gains})
  - keep_setting("frequency", ${frequency})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("delay", ${delay})
  - keep_setting("ppm", ${ppm})
  - keep_setting("spread", ${spread})
  - keep_setting("doppler", ${doppler})
  - keep_setting("speed", ${speed})
  - keep_setting("antenna_spacing", ${antenna_spacing})
  - keep_setting("delay_spread", ${delay_spread})
  - keep_setting("phase_noise", ${phase_noise})
  - keep_setting("frame", ${frame})
  - keep_setting("path", ${path})
  - keep_setting("axes", ${axes})
  - keep_setting("variable", ${variable})
  - keep_setting("normalise", ${normalise})
  - keep_setting("channel_times", ${channel_times})
  - keep_setting("dc", ${dc})
  - keep_setting("clip", ${clip})
  - keep_setting("adc_bits", ${adc_bits})
  - keep_setting("seed", ${seed})
  - keep_setting("profile", ${profile})
  - keep_setting("clock", ${clock})

documentation: |
  Adds the users' OFDM bursts at each relay, with the faults of real radios and rooms.
  Levels are relative to one user's rms, and the SNR is that of a data subcarrier.

  Inputs:
    user: the frames of each user.

  Outputs:
    relay: what each antenna of each relay hears.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    SNR (dB): each user's mean energy per symbol over the noise. It may change while
      running.
    Fading: Rayleigh draws new gains for each frame.
    Gains: a row for each antenna, with a gain for each user.
    File: gains of shape (frames, [subcarriers,] relays, users), as .npy, .npz, .mat,
      HDF5 or .csv.
    Axes: the file's own order, such as relays,users,frames. "parts" is an axis of real
      and imaginary parts.
    Variable: which of the file's arrays, such as data.H.
    Normalise: scales the file to unit mean power. A file that is over 2 dB off needs Yes
      or No.
    Times: the array of the rows' times, or the seconds between rows. The channel then
      moves smoothly through them.
    Delays: each user's, in samples; empty for none.
    Oscillator Errors: each user's against the relays', in ppm; empty for none.
    Frequency: of the carrier, in Hz.
    Sample Rate: it does not throttle.
    Delay Spread: the time constant of the echoes' power, in samples.
    Doppler (Hz): the largest shift.
    Phase Noise (Hz): the receiver's linewidth.
    DC Offset: at the receiver.
    Full Scale: of the converter; 0 is no limit.
    Converter Bits: 0 is no quantisation.
    Seed: one seed gives one result.
    Profile: a standard channel, in place of the spread.
    Speed (km/h): in place of the Doppler shift. None is 1.2 for TGn, and 3 for TDL.
    TDL Spread (s): a TDL profile's rms delay spread. None is 100 ns.
    Oscillators: the noise of each radio's. A USRP's own is a TCXO.
    Path Gains (dB): each user's mean gain, or a row of them for each relay; empty for 0.
    Rician K (dB): the direct path's power over the echoes'; None for no direct path.
    Antenna Spacing: of a relay's antennas, in wavelengths. None is independent antennas.

file_format: 1
