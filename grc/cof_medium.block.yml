id: cof_medium
label: CoF Medium
category: '[Compute-and-Forward]/5. Two-way link'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: frequency
  label: Frequency
  dtype: real
  default: 915e6
  hide: part
- id: spread
  label: Spread
  dtype: real
  default: '0'
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '0'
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
  default: tcxo
  options: [ideal, ocxo, gpsdo, tcxo]
  option_labels: [Ideal, OCXO, GPSDO, TCXO]
- id: path_gain
  label: Path Gains (dB)
  dtype: raw
  default: '[]'
  hide: part
- id: rician
  label: K Factor (dB)
  dtype: raw
  default: None
  hide: part
- id: drop
  label: Lost Beacons
  dtype: real
  default: '0'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: paced
  label: Paced
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: seconds
  label: Seconds
  dtype: real
  default: '0'
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ 1 + frame.users if frame else 9 }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ frame.antennas + frame.users if frame else 16 }

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' and frame.relays == 1 }
- ${ -120 <= snr_db <= 120 }
- ${ 0 <= spread <= 8 and doppler >= 0 }
- ${ len(path_gain) in (0, frame.users) }
- ${ 0 <= drop <= 1 and seed >= 0 and seconds >= 0 }
- ${ not (profile and spread) and not (speed is not None and doppler) }
- ${ delay_spread is None or profile.startswith('tdl') }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.medium(${frame}, ${snr_db},
        cof.Impairments(sample_rate=${sample_rate}, frequency=${frequency}, spread=${spread},
            doppler=${doppler}, profile=${profile}, speed=${speed},
            delay_spread=${delay_spread}, clock=${clock},
            antenna_spacing=${antenna_spacing}),
        seed=${seed}, paced=${paced}, seconds=${seconds}, path_gain=${path_gain},
        rician=${rician}, drop=${drop})
  callbacks:
  - slide("snr_db", ${snr_db})
  - keep_setting("frequency", ${frequency})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("spread", ${spread})
  - keep_setting("doppler", ${doppler})
  - keep_setting("speed", ${speed})
  - keep_setting("antenna_spacing", ${antenna_spacing})
  - keep_setting("delay_spread", ${delay_spread})
  - keep_setting("path_gain", ${path_gain})
  - keep_setting("rician", ${rician})
  - keep_setting("drop", ${drop})
  - keep_setting("frame", ${frame})
  - keep_setting("profile", ${profile})
  - keep_setting("clock", ${clock})
  - keep_setting("seed", ${seed})
  - keep_setting("paced", ${paced})
  - keep_setting("seconds", ${seconds})

documentation: |
  Simulated air and radios for a Beacon Relay and its ends, in place of USRP blocks.
  Each radio has an oscillator and a pipeline delay of its own, and the ends are out of
  each other's range. One seed gives one result, however busy the host is.

  Inputs:
    tx: the relay's bursts first, and then each end's.

  Outputs:
    rx: what each of the relay's antennas hears, and then each end.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    SNR (dB): that of a data subcarrier. It may change while running.
    Sample Rate: the same as the nodes'.
    Frequency: of the carrier, in Hz; the same as the nodes'.
    Spread: the time constant of the multipath's power, in samples.
    Doppler (Hz): the largest Doppler shift.
    Profile: a standard channel, in place of the spread.
    Speed (km/h): in place of the Doppler shift. None is 1.2 for TGn, and 3 for TDL.
    TDL Spread (s): a TDL profile's rms delay spread. None is 100 ns.
    Oscillators: the noise of each radio's. A USRP's own is a TCXO.
    Path Gains (dB): each end's mean gain; empty for 0.
    K Factor (dB): the direct path's power over the others'; None for Rayleigh fading.
    Lost Beacons: their share, from 0 to 1.
    Seed: of the channels, the radios and the noise.
    Paced: Yes keeps to real time. No runs as fast as the host can.
    Seconds: of air, after which the flowgraph ends; 0 is never. It also ends once every
      end's files have arrived.
    Antenna Spacing: of a relay's antennas, in wavelengths. None is 0.5.

file_format: 1
