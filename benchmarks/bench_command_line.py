"""The command line.

The time from starting `myoserve` to its exit, the best of five for help and of three for a run. The
run fits `examples/synthetic_emg.csv`. With no server it includes starting a worker process.
"""

import tempfile

from benchmarks.harness import Row, best_seconds
from tests.support.deployment import Deployment
from tests.support.work import EMG_FILE, FIT


def run():
    with tempfile.TemporaryDirectory() as folder, Deployment(folder) as deployment:

        def seconds(*arguments, repeats=3):
            [best] = best_seconds(
                lambda: deployment.command(*arguments).check_returncode(), repeats=repeats
            )
            return best

        for arguments in (["--help"], ["run", "--help"]):
            taken = seconds(*arguments, repeats=5)
            what = f"`myoserve {' '.join(arguments)}`"
            yield Row(what, f"{taken:.2f} s", "under 0.5 s", taken < 0.5)
        remote = "--url", deployment.url
        yield Row("One file, no server", f"{seconds('run', FIT, EMG_FILE):.1f} s")
        yield Row("One file, `--url`", f"{seconds('run', FIT, EMG_FILE, *remote):.1f} s")
        yield Row("50 files, no server", f"{seconds('run', FIT, *[EMG_FILE] * 50):.1f} s")
