id: cof_picture_panel
label: CoF Picture Panel
flags: [python]

parameters:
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
- id: link
  domain: message
- id: baseline
  domain: message
  optional: true

templates:
  imports: from gnuradio import cof
  make: |-
    cof.picture_panel(${caption})
    if hasattr(self, "top_layout"):
        self._${id}_win = self.${id}.widget()
        ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - keep_setting("caption", ${caption})

documentation: |
  The window of the demonstration: the lattice points, the pictures and a minute of goodput.
  It needs a flowgraph with a Qt GUI.

  Inputs:
    link: the view of a Picture Link.
    baseline: that of another, whose goodput is drawn beside it.

  Parameters:
    Caption: a line under the heading.
    GUI Hint: its place in the window, as for the stock Qt blocks.

file_format: 1
