id: cof_precoding_panel
label: CoF Precoding Panel
flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
- id: caption
  label: Caption
  dtype: raw
  default: '""'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: '2'
- label: points
  domain: stream
  dtype: complex
- id: report
  domain: message
- id: feedback
  domain: message

outputs:
- id: feedback
  domain: message

asserts:
- ${ isinstance(frame, cof.FrameFormat) }

templates:
  imports: from gnuradio import cof
  make: |-
    cof.precoding_panel(${frame}, ${caption})
    if hasattr(self, "top_layout"):
        self._${id}_win = self.${id}.widget()
        ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - keep_setting("frame", ${frame})
  - keep_setting("caption", ${caption})

documentation: |
  The window of gr_cof demo precoding. It needs a flowgraph with a Qt GUI.

  Inputs:
    user: each encoder's codewords.
    points: the relay's scaled points.
    report: from the relay.
    feedback: from the relay.

  Outputs:
    feedback: for the precoders. In half of the frames, it names no precoder.

  Parameters:
    Frame: the id of a frame variable, with two users and one relay.
    Caption: a line under the heading.
    GUI Hint: its place in the window, as for the stock Qt blocks.

file_format: 1
