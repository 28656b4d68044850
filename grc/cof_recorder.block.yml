id: cof_recorder
label: CoF SigMF Recorder
category: '[Compute-and-Forward]/4. Radios in parts'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: path
  label: Path
  dtype: file_save
  default: ''
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
- id: frequency
  label: Frequency
  dtype: real
  default: 915e6

inputs:
- label: in
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ frame.waveform == 'ofdm' }
- ${ sample_rate >= 1 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.recorder(${frame}, path=${path}, sample_rate=${sample_rate},
        frequency=${frequency})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("path", ${path})
  - keep_setting("sample_rate", ${sample_rate})
  - keep_setting("frequency", ${frequency})

documentation: |
  Saves a relay's samples as SigMF with the link's settings, for gr_cof decode. The
  files appear when the flowgraph stops.

  Inputs:
    in: received samples.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Path: without the .sigmf-data ending. Empty saves nothing.
    Sample Rate: the radio's.
    Frequency: of the carrier, in Hz.

file_format: 1
