"""The watcher, stepped by a clock of the tests' own, and then as a real process."""

import asyncio
import json
import os
import re
import shutil
import uuid
from contextlib import closing

import httpx
import numpy as np
import pytest

from api_schemas.reading import ReadOptions
from service.cli.arrivals import Arrivals, Timing
from service.cli.client import Client, KeyRefusedError
from service.cli.exits import CommandError
from service.cli.ledger import Ledger
from service.cli.saving import Output
from service.cli.watcher import FolderWatcher, Orders, wait_out
from tests.service.readers.ep_systems.exports import PATIENT, cardiolab, rows, workmate
from tests.support.client import expect
from tests.support.deployment import ROOT, Deployment
from tests.support.receivers import interface_engine
from tests.support.waiting import until

SETTLE, PATIENCE = 10, 60
MAP_FILE = ROOT / "examples" / "synthetic_map.csv"
WFDB = [("r.hea", "r 1 500 4\nsignal.dat 16 200/mV 16 0 0 0 0 a\n"), ("signal.dat", bytes(8))]


def write(folder, *files):
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def map_export():
    values = np.loadtxt(MAP_FILE, delimiter=",", skiprows=2)[:, 1:]
    header = (
        f"Patient = {PATIENT}, A\nNumber of Channel = 1\nPoints for Each Channel = {len(values)}\n"
        "Data Sampling Rate = 1000 points/second\nChannel Number  Channel Label\n49  MAP\n"
    )
    return (f"{PATIENT}.inf", header), (f"{PATIENT}.txt", rows(values, " ", "{:.3f}", " \r\n"))


class Rig:
    """A watcher whose server is a stand-in that keeps idempotency keys and ends jobs at once."""

    def __init__(self, folder):
        self.root, self.folder, self.now = folder, folder / "share", 0
        self.jobs, self.uploads, self.shown, self.problem, self.ledger = {}, [], [], None, None
        self.folder.mkdir()
        self.restart()

    def restart(self, only=(), **orders):
        if self.ledger:
            self.ledger.close()
        self.ledger = Ledger(self.root / "state")
        timing, versions = Timing(0, SETTLE, PATIENCE), self.ledger.versions
        arrivals = Arrivals(self.folder, timing, ReadOptions(), versions, only, lambda: self.now)
        http = httpx.AsyncClient(base_url="http://test", transport=httpx.MockTransport(self.answer))
        outputs = [Output("report", self.root / "out" / "{name}.html")]
        orders = Orders({"path": "/v1/a/b"}, orders.pop("request", {}), {}, outputs, **orders)
        scratch = self.root / "state" / "copies"
        self.watcher = FolderWatcher(
            Client(http), orders, arrivals, self.ledger, scratch, self.shown.append
        )

    def answer(self, request):
        if self.problem and self.problem != "lost reply":
            problem = {"status": self.problem, "detail": "No."}
            headers = {"Content-Type": "application/problem+json"}
            return httpx.Response(self.problem, headers=headers, content=json.dumps(problem))
        job_id = request.url.path.split("/")[3]
        if request.method == "POST":
            if (key := request.headers["Idempotency-Key"]) not in self.jobs:
                self.jobs[key], self.body = f"job_{len(self.jobs):08}", request.content
                self.uploads.append(re.findall('filename="(.*)"', self.body.decode("latin-1")))
            job_id = self.jobs[key]
            if self.problem:
                raise httpx.ReadError("lost")
        links = {"self": f"/v1/jobs/{job_id}"}
        return httpx.Response(200, json={"id": job_id, "status": "succeeded", "links": links})

    def wait(self, seconds):
        """Look now, and again that much later. Gives the files of each new job."""
        before = len(self.uploads)
        for passing in (0, seconds):
            self.now += passing
            asyncio.run(self.watcher.step())
        return self.uploads[before:]


@pytest.fixture
def rig(tmp_path):
    made = Rig(tmp_path)
    yield made
    made.ledger.close()


EXPORTS = {
    "CardioLab": cardiolab(),
    "CardioLab binary": cardiolab(binary=True),
    "WorkMate": workmate(),
    "WorkMate text": workmate("TXT"),
    "WFDB": WFDB,
}


@pytest.mark.parametrize("header_first", [True, False])
@pytest.mark.parametrize("name", EXPORTS)
def test_companions_make_one_job_in_any_order_even_if_the_copy_stalls(rig, name, header_first):
    files = EXPORTS[name] if header_first else EXPORTS[name][::-1]
    for file, content in files:
        write(rig.folder, (file, content[:0]))
        assert rig.wait(2 * SETTLE) == []
        write(rig.folder, (file, content[: len(content) // 2]))
        stalls = file == files[-1][0] and header_first and not name.startswith("WorkMate")
        assert rig.wait(2 * SETTLE if stalls else SETTLE - 1) == []
        write(rig.folder, (file, content))
        assert rig.wait(SETTLE - 1 if file == files[-1][0] else 2 * SETTLE) == []
    [sent] = rig.wait(1)
    assert sent[0] == EXPORTS[name][0][0] and sorted(sent) == sorted(dict(files))
    assert rig.wait(PATIENCE) == []


@pytest.mark.parametrize(
    "files", [[cardiolab()[0], ("other.txt", cardiolab()[1][1])], [WFDB[0], ("b.dat", bytes(8))]]
)
def test_a_header_is_never_paired_with_a_file_of_another_name(rig, files):
    write(rig.folder, *files)
    assert sorted(rig.wait(PATIENCE)) == sorted([name] for name, _ in files)


def test_each_subfolder_keeps_its_own_companions_and_clutter_is_passed_over(rig):
    write(rig.folder / "a", *cardiolab(), ("x.csv.part", "1"), (".hidden", "1"), ("r.atr", "1"))
    write(rig.folder / "b", *cardiolab(binary=True), ("Thumbs.db", "1"))
    assert sorted(rig.wait(SETTLE)) == [[*dict(cardiolab(True))], [*dict(cardiolab())]]
    assert names(rig.root / "out") == [f"a_{PATIENT}.html", f"b_{PATIENT}.html"]
    assert not (rig.root / "state" / "copies").exists()
    assert PATIENT.encode() not in (rig.root / "state" / "submitted.db").read_bytes()


def test_a_recording_is_new_only_if_it_has_changed_or_is_a_further_copy(rig):
    write(rig.folder, ("a.csv", "one"))
    assert rig.wait(SETTLE) == [["a.csv"]]
    rig.restart(request={"other": "settings"})
    assert rig.wait(SETTLE) == []
    os.utime(rig.folder / "a.csv", (1, 1))
    assert rig.wait(SETTLE) == []
    (rig.folder / "a.csv").rename(rig.folder / "b.csv")
    assert rig.wait(SETTLE) == []
    write(rig.folder, ("c.csv", "one"), ("b.csv", "two!"))
    assert rig.wait(SETTLE) == [["b.csv"], ["c.csv"]]
    write(rig.folder, ("b.csv", "three"))
    assert rig.wait(SETTLE) == [["b.csv"]]
    assert names(rig.root / "out") == ["a.html", "b-00000003.html", "b.html", "c.html"]


def test_new_samples_beside_an_old_header_wait_for_their_own(rig):
    header, samples = cardiolab()
    write(rig.folder, header, samples)
    assert len(rig.wait(SETTLE)) == 1
    write(rig.folder, (samples[0], samples[1].replace("0.1", "10.2")))
    assert rig.wait(2 * SETTLE) == []
    write(rig.folder, (header[0], header[1].replace("977", "2000")))
    assert len(rig.wait(SETTLE)) == 1


def test_an_excerpt_is_submitted_in_the_end_even_if_its_folder_is_never_quiet(rig):
    write(rig.folder, *cardiolab(values=np.ones((5, 2))))
    rig.restart(only=["*.inf"])
    waited = 0
    while not rig.wait(PATIENCE / 2) and waited < 20 * PATIENCE:
        waited += PATIENCE / 2
        write(rig.folder, ("system.log", "x" * int(waited)))
    assert PATIENCE < waited <= 10 * PATIENCE


def test_a_crash_after_the_server_has_the_job_makes_no_second_one(rig):
    write(rig.folder, ("a.csv", "one"))
    rig.problem = "lost reply"
    with pytest.raises(CommandError):
        rig.wait(SETTLE)
    rig.problem = None
    rig.restart()
    rig.wait(SETTLE)
    assert len(rig.jobs) == len(rig.shown) == 1


def test_a_refusal_is_told_once_and_a_full_server_is_tried_again(rig):
    write(rig.folder, ("a.csv", "one"))
    rig.problem = 422
    rig.wait(SETTLE)
    rig.problem = None
    assert rig.wait(PATIENCE) == [] and [run.error for run in rig.shown] == ["No."]
    rig.restart()
    rig.problem = 507
    rig.wait(SETTLE)
    rig.problem = None
    assert rig.wait(PATIENCE) == [["a.csv"]]


def test_an_outage_is_waited_out_but_a_refused_key_is_not(capsys):
    def client(*statuses):
        answers = iter(statuses)
        content = json.dumps({"detail": "No.", "items": [], "next_cursor": None})
        headers = {"Content-Type": "application/problem+json"}
        transport = httpx.MockTransport(
            lambda _: httpx.Response(next(answers), headers=headers, content=content)
        )
        return Client(httpx.AsyncClient(base_url="http://test", transport=transport))

    async def after_an_outage(client):
        with pytest.raises(CommandError) as caught:
            await client.catalog()
        await wait_out(caught.value, client, 0)

    asyncio.run(after_an_outage(client(503, 503, 500, 503, 200)))
    assert len(capsys.readouterr().err.splitlines()) == 2
    with pytest.raises(KeyRefusedError):
        asyncio.run(after_an_outage(client(503, 401)))


def test_a_lost_share_and_an_unwritable_output_are_told_once_and_outlasted(rig, capsys):
    write(rig.folder, ("a.csv", "one"))
    write(rig.root, ("out", "a file in the way"))
    assert len(rig.wait(SETTLE)) == 1
    rig.folder.rename(rig.root / "away")
    assert rig.wait(SETTLE) == rig.shown == []
    (rig.root / "away").rename(rig.folder)
    (rig.root / "out").unlink()
    rig.restart()
    assert rig.wait(SETTLE) == [] and names(rig.root / "out") == ["a.html"]
    assert capsys.readouterr().err.count("share cannot be read") == 1


def test_files_can_be_chosen_joined_and_tied_to_a_subject(rig):
    rig.restart(only=["*.CSV"], together=True, references=re.compile(r"^(?P<subject>\d+)/"))
    write(rig.folder, ("17/b.csv", "one"), ("17/notes.pdf", "x"), ("stray.csv", "x"))
    assert rig.wait(SETTLE - 1) == []
    write(rig.folder, ("17/a.csv", "two"))
    assert rig.wait(1) == []
    assert rig.wait(SETTLE) == [["a.csv", "b.csv"]]
    assert b'{"subject_reference": "17"}' in rig.body
    assert [run.error for run in rig.shown] == ["Its path does not match --references.", None]


def test_wrong_commands_end_at_once(myoserve, tmp_path, monkeypatch):
    monkeypatch.setenv("MYOSERVE_DATA_DIR", str(tmp_path / "data"))
    (tmp_path / "share").mkdir()
    with closing(Ledger(tmp_path / "held")):
        for arguments, message in (
            (["absent", "map/measure"], "not a folder"),
            (["share", "map/simulate"], "takes no file"),
            (["share", "map/measure", "--out", "share/reports"], "never written"),
            ([".", "map/measure"], "never written"),
            (["share", "map/measure", "--state", "held"], "Another watcher"),
            (["share", "map/measure", "--read", "sampling_rate_hz=fast"], "sampling_rate_hz"),
            (["share", "map/measure", "--references", "(.*)"], "subject"),
        ):
            assert message in myoserve("watch", *arguments, "--once", code=2).stderr
    assert names(tmp_path / "share") == []


@pytest.mark.slow
def test_once_does_what_is_there_with_the_options_of_run(myoserve, api, tmp_path):
    label = f"labels.run={uuid.uuid4().hex}"
    write(tmp_path / "share", *map_export(), ("scan.pdf", b"%PDF-1.4\n\0"))
    shutil.copy(MAP_FILE, tmp_path / "share")
    command = ["watch", "share", "map/measure", "--once", "--state", "state", "--set", label]
    command += ["--settle", 0.01, "--interval", 0.01, "--out", "out", "--table", "beats={name}.csv"]
    command += ["--read", "unit=mV"]
    done = myoserve(*command, "--csv", code=1)
    assert done.stdout.count(",succeeded,") == 2 and "scan.pdf" in done.stderr
    assert len(names(tmp_path / "out")) == 4
    assert myoserve(*command, "--json", "--only", "*.inf").stdout == ""
    assert len(expect(api.get("/v1/jobs", params={"label": label[7:]}), 200)["items"]) == 2


@pytest.mark.slow
def test_a_slow_cardiolab_export_arrives_once_across_a_kill_and_a_refusal(tmp_path):
    share, (header, samples) = tmp_path / "share", map_export()
    share.mkdir()
    with interface_engine(then="AR") as engine:
        retries = {"callback_attempts": 100, "callback_backoff_s": 0.05, "sweep_interval_s": 0.05}
        site = Deployment(tmp_path, callback_allowed=engine.url, fit_workers=1, **retries)
        command = ["watch", str(share), "map/measure", "--out", str(tmp_path / "out")]
        command += ["--set", f"callback_url={engine.url}", "--set", "subject_reference=p-17"]
        command += ["--interval", "0.05", "--settle", "0.2", "--patience", "600"]
        with closing(site):
            first = site.spawn(*command)
            write(share, header, (samples[0], samples[1][: len(samples[1]) // 2]))
            # Each marker is refused only after the stalled copy has been seen to settle.
            for marker in ("one.pdf", "two.pdf"):
                write(share, (marker, b"%PDF-1.4\n\0"))
                until(lambda marker=marker: marker in first.log_path.read_text())
            assert engine.refused == []
            write(share, samples)
            before = {path: path.stat().st_ctime_ns for path in (share, *share.iterdir())}
            until(lambda: "AR (application reject)" in first.log_path.read_text())
            first.kill()
            second = site.spawn(*command)
            until(lambda: "two.pdf" in second.log_path.read_text())
            engine.answer = "AA"
            until(lambda: "'delivered'" in site.dump_database())
            until((tmp_path / "out" / f"{PATIENT}.html").exists)
            assert second.stop() == 0
            stored = site.dump_database()
    [message] = engine.accepted
    assert set(engine.refused) == {message} and "|p-17|" in message and "APD90" in message
    assert len(set(re.findall(r"job_[0-9a-f]{30}", stored))) == 1
    assert names(tmp_path / "out") == [f"{PATIENT}.html"]
    assert before == {path: path.stat().st_ctime_ns for path in (share, *share.iterdir())}
    kept = [path.read_bytes() for path in (tmp_path / "data").rglob("*") if path.is_file()]
    assert not [content for content in [*kept, message.encode()] if PATIENT.encode() in content]
