id: cof_framer
label: CoF Framer
category: '[Compute-and-Forward]/2. Networks and files'
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: user
  label: User
  dtype: int
  default: '0'
- id: policy
  label: Policy
  dtype: enum
  default: wait
  options: [wait, latest]
  option_labels: [Wait (unless on radios), Latest]
  hide: part
- id: repeat
  label: Repeat Lost Frames
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: max_repeats
  label: Give Up After
  dtype: int
  default: '500'
  hide: part
- id: timeout
  label: Timeout (s)
  dtype: real
  default: '5.0'
  hide: part
- id: paced
  label: Paced by Slots
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if file else 'part' }

inputs:
- label: in
  domain: stream
  dtype: byte
  hide: ${ bool(file) }
- id: ack
  domain: message
  optional: true
- id: slot
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
  hide: ${ bool(frame) and not frame.adaptive }

outputs:
- label: digits
  domain: stream
  dtype: short

asserts:
- ${ isinstance(frame, cof.FrameFormat) }
- ${ 0 <= user < frame.users }
- ${ frame.length * frame.least_rate >= 200 }
- ${ 0.001 <= timeout <= 1e6 }
- ${ max_repeats >= -1 }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.framer(${frame}, user=${user}, policy="${policy}", repeat=${repeat},
        max_repeats=${max_repeats}, timeout=${timeout}, paced=${paced}, file=${file})
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("user", ${user})
  - keep_setting("repeat", ${repeat})
  - keep_setting("max_repeats", ${max_repeats})
  - keep_setting("timeout", ${timeout})
  - keep_setting("paced", ${paced})
  - keep_setting("file", ${file})

documentation: |
  Cuts bytes into scrambled frames with user, number, length and CRC, and repeats
  those that are lost.

  Inputs:
    in: the bytes to send.
    ack: what has arrived, from the destination or the other end.
    slot: on radios, from the USRP Channel or the Burst Scheduler.
    feedback: names each frame's modulus, when that is Auto.

  Outputs:
    digits: one for each payload symbol, with a frame tag.

  Parameters:
    Frame: the id of a frame variable. Give every block of a link the same one.
    User: which user this is, from 0.
    Policy: Wait holds each frame for its own messages, so runs repeat exactly. Latest
      takes the newest and never stalls.
    Repeat Lost Frames: No sends everything once, and needs no acks.
    Give Up After: frames without progress; -1 is never.
    Timeout (s): how long a frame waits for the ack of the last.
    Paced by Slots: make a frame only when a slot message asks. A connected slot port
      does this by itself.
    File: send this instead of the input, and begin again if the destination has lost
      the start.

file_format: 1
