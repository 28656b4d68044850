# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings that bring their link's settings."""

from .. import _native
from .._core.frames import FrameFormat, from_settings, to_settings
from .._files.paths import PathLike
from .._files.recording import Recording
from .._files.sigmf_writer import SigmfWriter


class RecordingWriter(SigmfWriter):
    def __init__(self, path: PathLike, frame: FrameFormat, rate: float, frequency: float) -> None:
        super().__init__(path, to_settings(frame), rate, frequency, f"gr-cof {_native.version}")


def recorded_frame(recording: Recording) -> FrameFormat | None:
    try:
        return None if recording.link is None else from_settings(recording.link)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"{recording.path}: its cof:link is missing or wrong in {error}") from None
