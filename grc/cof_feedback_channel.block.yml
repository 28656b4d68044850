id: cof_feedback_channel
label: CoF Feedback Channel
category: '[Compute-and-Forward]/2. Networks and files'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: errors
  label: Bit Error Rate
  dtype: real
  default: '0.0'
- id: loss
  label: Loss
  dtype: real
  default: '0.0'
- id: delay
  label: Delay (frames)
  dtype: int
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- id: feedback
  domain: message
  optional: false

outputs:
- id: feedback
  domain: message
  optional: false

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= errors <= 1 }
- ${ 0 <= loss <= 1 }
- ${ 0 <= delay <= 200 }

templates:
  imports: from gnuradio import cof
  make: cof.feedback_channel(${frame}, errors=${errors}, loss=${loss}, delay=${delay}, seed=${seed})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("errors", ${errors})
  - keep_setting("loss", ${loss})
  - keep_setting("delay", ${delay})
  - keep_setting("seed", ${seed})

documentation: |
  Makes the precoder in the feedback wrong, lost or late.

  Inputs:
    feedback: from the relay or the coordinator.

  Outputs:
    feedback: to every transmitter.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    Bit Error Rate: of each user's precoder index.
    Loss: the probability that a user keeps its last weight.
    Delay (frames): the age of the precoder.
    Seed: of the errors and losses.

file_format: 1
