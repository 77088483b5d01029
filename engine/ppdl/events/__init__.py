"""What a run tells its listeners, and the log that keeps it."""

from ppdl.events.bus import Listener
from ppdl.events.log import LogReader, LogWriter, read_log
from ppdl.events.types import *

__all__ = [
    "ActionNoted", "Advice", "ApplyingEnded", "BlockEntered", "CallAbandoned", "CallFinished", "CallRetried",
    "CallStarted", "CallStreamed", "CallUnneeded", "ErrorAbsorbed", "Event", "FactorScored", "FileUsed", "Listener",
    "LogReader", "LogWriter", "Lost", "MessageStored", "ModelLoading", "Output", "PaceChanged", "ParticleEvent",
    "ParticleFailed", "ParticleFinished", "ParticleRuledOut", "ParticleWaiting", "ParticlesAdded", "ParticlesGrouped",
    "Reply", "ReplyKept", "Resampled", "ResamplingSkipped", "RunFinished", "RunStarted", "Sharing", "Steered",
    "ToolAnswered", "ToolCalled", "VariableDefined", "read_log",
]  # fmt: skip
