"""Recordings: every frame with its time, and the station's configuration, in one SQLite file."""

from station.recording.reader import Recording
from station.recording.schema import is_recording
from station.recording.setup import Setup
from station.recording.writer import Recorder

__all__ = ["Recorder", "Recording", "Setup", "is_recording"]
