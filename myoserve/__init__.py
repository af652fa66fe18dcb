"""Models of muscle and heart electrophysiology. For research: not a medical device.

`read`, `run` and `study` work on this computer, with no server or database. A `Client` makes the
same calls to a server, which stores them.

Examples
--------
>>> import myoserve
>>> job = myoserve.run("emg/fatigue", myoserve.example("synthetic_emg.csv"))
>>> job.result.verdict
'fatigue'
"""

from myoserve.client import Client
from myoserve.errors import (
    InputError,
    JobFailedError,
    MyoserveError,
    ServerError,
    UnreadableFileError,
)
from myoserve.local import analyses, example, read, run, study
from myoserve.recordings import Recording
from myoserve.results import Job, Study
from service.core.identity import VERSION

__version__ = VERSION

__all__ = [
    "Client",
    "InputError",
    "Job",
    "JobFailedError",
    "MyoserveError",
    "Recording",
    "ServerError",
    "Study",
    "UnreadableFileError",
    "__version__",
    "analyses",
    "example",
    "read",
    "run",
    "study",
]
