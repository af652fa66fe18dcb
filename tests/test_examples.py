"""The client scripts in examples/, and a client generated from the OpenAPI document."""

import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from service.analyses.catalog import CATALOG
from tests.support.deployment import ROOT, Deployment
from tests.support.work import EMG_FILE, FIT

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
SCRIPT = EXAMPLES / "planck_fit"
NEEDS = {
    "sh": [["curl", "--version"], ["jq", "--version"]],
    "py": [],
    "m": [["curl", "--version"], ["octave-cli", "--version"]],
    "R": [["Rscript", "-e", "library(httr2)"]],
}


@pytest.fixture(scope="module", params=NEEDS)
def language(request):
    for check in NEEDS[request.param]:
        if not shutil.which(check[0]) or subprocess.run(check, capture_output=True).returncode:
            pytest.skip(f"`{' '.join(check)}` fails here.")
    return request.param


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("keyed")) as deployment:
        yield {"MYOSERVE_URL": deployment.url, "MYOSERVE_API_KEY": deployment.create_key("lab")}


def run_script(language, folder, *files, **variables):
    call = f"planck_fit({''.join(repr(file) for file in files)})"
    command = {
        "sh": ["bash", f"{SCRIPT}.sh", *files],
        "py": [sys.executable, f"{SCRIPT}.py", *files],
        "m": ["octave-cli", "--no-history", "--path", EXAMPLES, "--eval", call],
        "R": ["Rscript", f"{SCRIPT}.R", *files],
    }[language]
    environment = os.environ | {"MYOSERVE_API_KEY": ""} | variables
    options = {"capture_output": True, "text": True, "timeout": 300}
    return subprocess.run(command, cwd=folder, env=environment, **options)


def test_a_script_prints_the_figure_and_saves_the_plot(language, server, api, tmp_path):
    done = run_script(language, tmp_path, MYOSERVE_URL=server.url)
    assert (done.returncode, done.stderr) == (0, "")
    job = api.run(FIT, {"band_hz": [10, 400]}, [EMG_FILE])
    printed = float(re.search(r"Characteristic frequency: (\S+) Hz", done.stdout)[1])
    assert printed == pytest.approx(job["result"]["characteristic_frequency_hz"], rel=1e-5)
    assert (tmp_path / "planck_fit.png").read_bytes() == api.get(job["links"]["plot_png"]).content


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "The file is empty"), ("EMG (mV)\n1\n2\n3\n", "sampling")],
    ids=["refused upload", "failed job"],
)
def test_a_script_explains_a_problem(language, server, tmp_path, content, message):
    (tmp_path / "bad; file.csv").write_text(content)
    done = run_script(language, tmp_path, "bad; file.csv", MYOSERVE_URL=server.url)
    assert done.returncode != 0
    assert message in done.stderr


def test_a_script_sends_its_key_and_prints_warnings(language, keyed, tmp_path):
    samples = EMG_FILE.read_text().splitlines()
    clipped = [str(min(max(float(sample), -0.05), 0.05)) for sample in samples[4:]]
    (tmp_path / "clipped.csv").write_text("\n".join(samples[:4] + clipped))
    done = run_script(language, tmp_path, "clipped.csv", **keyed)
    assert done.returncode == 0, done.stderr
    assert re.search(r"(?m)^Warning \w+: \w", done.stdout)


@pytest.fixture(scope="module")
def generated(api, tmp_path_factory):
    """Imports a module of the generated client. A skipped route or schema is a warning."""
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_bytes(api.get("/openapi.json").raise_for_status().content)
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    command += ["--path=openapi.json", "--meta=none", f"--config={EXAMPLES}/openapi-client.yaml"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # For its ruff.
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda name: importlib.import_module(f"myoserve_client.{name}")


@pytest.fixture
def client(generated, server):
    with generated("client").Client(server.url, raise_on_unexpected_status=True) as opened:
        yield opened


def test_the_generated_client_uploads_runs_and_reads_a_typed_result(generated, client):
    models, fit = generated("models"), generated("api.emg.emg_planck_fit").sync
    file = generated("types").File(EMG_FILE.read_bytes(), EMG_FILE.name)
    recording = generated("api.recordings.upload_recording").sync(
        client=client, body=models.UploadRecordingFilesBody(file=[file])
    )
    assert recording.channels[0].sampling_rate_hz == 1000

    request = models.PlanckFitRequest(signal=models.SignalInput(recording_id=recording.id))
    job = fit(client=client, body=request, prefer="wait=280")
    assert isinstance(job.result, models.PlanckFitResult)
    assert job.result.characteristic_frequency_hz == pytest.approx(25, abs=1)
    plot = generated("api.jobs.get_job_plot_png").sync(job.id, client=client)
    assert plot.payload.read().startswith(b"\x89PNG")

    form = models.EmgPlanckFitFilesBody(file=[file], sampling_rate_hz=2000)
    faster = fit(client=client, body=form, prefer="wait=280")
    assert faster.result.characteristic_frequency_hz == pytest.approx(50, abs=2)
    problem = fit(client=client, body=models.PlanckFitRequest(seed=-1))
    assert (problem.status, problem.errors[0].pointer) == (422, "/seed")


@pytest.mark.parametrize("name", [name for name, one in CATALOG.items() if one.lane == "fit"])
def test_the_generated_client_runs_each_quick_example(generated, client, name):
    analysis, models = CATALOG[name], generated("models")
    family = name.partition("/")[0].replace("-", "_").replace("map", "map_")
    route = generated(f"api.{family}.{re.sub('[/-]', '_', name)}")
    request = getattr(models, analysis.request.__name__).from_dict(analysis.example())
    job = route.sync(client=client, body=request, prefer="wait=280")
    assert type(job.result).__name__ == analysis.result.__name__
