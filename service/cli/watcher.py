"""The watcher's loop: submit each recording that arrives once, and report on each job."""

import asyncio
import hashlib
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from service.cli import saving
from service.cli.arrivals import Arrivals, File, Group
from service.cli.batch import Run, without_job
from service.cli.client import Client, JobRequest, Json, KeyRefusedError, RefusedError
from service.cli.exits import CommandError, ExitCode
from service.cli.ledger import Entry, Ledger, digest
from service.cli.saving import Output
from service.cli.session import complain
from service.core.problems import explain
from service.readers.arriving import seems_incomplete

_AT_ONCE = 4
_LONG_POLL_S = 30
_LONGEST_NAME_BYTES = 180  # Leaves room in a file system's 255 for a suffix and an ending.
_SUFFIX_CHARACTERS = 8


@dataclass(frozen=True)
class Orders:
    """What is to be done with each recording."""

    analysis: Json
    request: Json
    read_options: Mapping[str, str]
    outputs: Sequence[Output]
    together: bool = False
    references: re.Pattern[str] | None = None
    """Its groups `subject` and `encounter` are looked for in the file's path."""


@dataclass
class FolderWatcher:
    client: Client
    orders: Orders
    arrivals: Arrivals
    ledger: Ledger
    scratch: Path
    """Holds the copy of the recording that is being submitted."""
    show: Callable[[Run], None]

    def __post_init__(self) -> None:
        self.has_failures = False
        self.awaiting_callback: list[str] = []
        self._faults: set[str] = set()
        self._earlier_faults: set[str] = set()

    async def step(self) -> bool:
        """Look once, and do what can be done. Returns whether anything is left to wait for."""
        self._earlier_faults, self._faults = self._faults, set()
        folders = await asyncio.to_thread(self.arrivals.look)
        for fault in sorted(self.arrivals.faults):
            self._fault(fault)
        for groups in self._batches(folders):
            while await self._report(wait_s=0) >= _AT_ONCE:
                await self._report(wait_s=_LONG_POLL_S)
            await self._offer(groups)
        unfinished = await self._report(wait_s=0)
        return bool(unfinished) or any(map(self.arrivals.is_new, self.arrivals.files.values()))

    @property
    def is_hindered(self) -> bool:
        """Whether, in the last step, a file could not be read or an output written."""
        return bool(self._faults)

    def _batches(self, folders: Sequence[Sequence[Group]]) -> Iterator[Sequence[Group]]:
        """The recordings of each job."""
        arrivals = self.arrivals
        for groups in folders:
            if not self.orders.together:
                yield from ([group] for group in groups)
            elif arrivals.quiet_s(arrivals.beside(groups[0][0])) >= arrivals.timing.settle_s:
                yield sorted(groups, key=lambda group: group[0].name)

    async def _offer(self, groups: Sequence[Group]) -> None:
        files = [file for group in groups for file in group]
        try:
            with self._emptied_scratch():
                if copies := await asyncio.to_thread(self._copy_if_whole, groups):
                    await self._submit(files, copies)
        except OSError as error:  # As on Windows, while the writer has the file open.
            self._fault(f"{error.filename or files[0].path} cannot be copied: {error.strerror}.")
        except RefusedError as error:
            if error.problem.get("status", 0) >= 500 or error.problem.get("status") == 408:
                self._fault(f"{files[0].path} will be sent again: {error}")
                self.arrivals.put_off(files, self.arrivals.timing.patience_s)
                return
            for file in files:  # No job was stored, so a restart with other options may try again.
                file.refused = True
            paths = [file.path for file in files[:1]]
            self._show(Run(paths, [], without_job("failed", error.problem), str(error)))

    @contextmanager
    def _emptied_scratch(self) -> Iterator[None]:
        shutil.rmtree(self.scratch, ignore_errors=True)
        try:
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def _copy_if_whole(self, groups: Sequence[Group]) -> list[Path] | None:
        """A copy can stall for longer than it takes to settle, so any sign of that is heeded."""
        arrivals, copies = self.arrivals, []
        files = [file for group in groups for file in group]
        left_s = arrivals.patience_left_s(files)
        for number, group in enumerate(groups):
            copied = arrivals.copy(group, self.scratch / str(number))
            if copied is None:
                return None
            # Old files beside new ones: another export may be overwriting them one by one.
            is_mixed = any(file.version in arrivals.submitted for file in group)
            if left_s > 0 and (is_mixed or seems_incomplete(copied, arrivals.options)):
                arrivals.put_off(files, left_s)
                return None
            copies += copied
        return copies

    async def _submit(self, files: Sequence[File], copies: Sequence[Path]) -> None:
        """The idempotency key covers a crash between the server's commit and the ledger's."""
        orders, place = self.orders, files[0].place
        references = self._references(files[0])
        hashes = await asyncio.to_thread(lambda: sorted(map(_sha256, copies)))
        content, versions = digest(hashes, references), [file.version for file in files]
        if earlier := self.ledger.places_of(content):
            left = earlier - {file.place for file in self.arrivals.files.values()}
            if place in earlier or left:  # It was only touched, or has been moved.
                self.ledger.move(content, place if place in earlier else min(left), place, versions)
                return
        request, path = orders.request | references, orders.analysis["path"]
        key = digest(path, request, orders.read_options, content, place)
        submission = JobRequest(path, request, copies, orders.read_options, lambda *_: None, key)
        job = await self.client.submit(submission)
        self.ledger.add(Entry(job["id"], place), content, versions)

    def _references(self, file: File) -> Json:
        if self.orders.references is None:
            return {}
        found = self.orders.references.search(file.name)
        if found is None or not any(found.groupdict().values()):
            raise RefusedError({"detail": "Its path does not match --references."})
        return {f"{name}_reference": text for name, text in found.groupdict().items() if text}

    async def _report(self, wait_s: int) -> int:
        """Save and show the jobs that have ended, waiting for the oldest. Counts the others."""
        unfinished = 0
        for entry in self.ledger.unreported():
            try:
                job = await self.client.job(entry.job_id, wait_s)
            except RefusedError as error:
                if error.problem.get("status") != 404:
                    raise CommandError(str(error), ExitCode.UNAVAILABLE) from error
                job = without_job("failed", error.problem) | {"id": entry.job_id}
            if job["status"] in ("queued", "running"):
                unfinished, wait_s = unfinished + 1, 0
            else:
                await self._finish(entry, job)
        return unfinished

    async def _finish(self, entry: Entry, job: Json) -> None:
        file = next((one for one in self.arrivals.files.values() if one.place == entry.place), None)
        run = Run([file.path] if file else [], [], job)
        if job["status"] != "succeeded":
            run.error = explain(job["error"]) if job["error"] else "The job was cancelled."
        else:
            try:
                outputs = self._outputs(entry, file.name if file else entry.job_id)
                await saving.save(self.client, job, outputs)
            except RefusedError as error:
                run.error = str(error)
            except (CommandError, OSError) as error:
                if isinstance(error, CommandError) and error.code is ExitCode.UNAVAILABLE:
                    raise
                self._fault(str(error))
                return
        self._show(run)
        self.ledger.update(entry, reported=True)
        if job.get("callback_status"):
            self.awaiting_callback.append(entry.job_id)

    def _outputs(self, entry: Entry, path: str) -> list[Output]:
        """Systems use a file's name again, so an existing output is never replaced."""
        name = "_".join(PurePosixPath(path).with_suffix("").parts)
        name = name.encode(errors="replace")[-_LONGEST_NAME_BYTES:].decode(errors="ignore")

        def ending_in(suffix: str) -> list[Output]:
            return [one.named(name + suffix, among_many=True) for one in self.orders.outputs]

        if entry.suffix is None:
            is_taken = any(output.path.exists() for output in ending_in(""))
            entry.suffix = f"-{entry.job_id[-_SUFFIX_CHARACTERS:]}" if is_taken else ""
            self.ledger.update(entry, reported=False)
        return ending_in(entry.suffix)

    def _show(self, run: Run) -> None:
        self.has_failures |= run.error is not None
        self.show(run)

    def _fault(self, message: str) -> None:
        """Told once for as long as it lasts."""
        if message not in self._earlier_faults | self._faults:
            complain(message)
        self._faults.add(message)

    async def repeat(self, *, once: bool) -> ExitCode:
        """Step for ever or, with `once`, until nothing more can be done. Outages are waited out."""
        interval_s, timing = self.arrivals.timing.interval_s, self.arrivals.timing
        while True:
            try:
                is_busy = await self.step()
                files = list(self.arrivals.files.values())
                is_stuck = self.is_hindered and (
                    not files or self.arrivals.quiet_s(files) > timing.patience_s
                )
                if not once:
                    self.awaiting_callback.clear()
                elif (is_stuck or not is_busy) and await self._callbacks_have_ended():
                    failed = self.has_failures or self.is_hindered
                    return ExitCode.FAILED if failed else ExitCode.SUCCEEDED
            except CommandError as error:
                if once:
                    raise
                await wait_out(error, self.client, interval_s)
            await asyncio.sleep(interval_s)

    async def _callbacks_have_ended(self) -> bool:
        while self.awaiting_callback:
            job = await self.client.job(self.awaiting_callback[-1])
            if job["callback_status"] == "pending":
                return False
            if job["callback_status"] == "failed":
                self.has_failures = True
                complain(f"The callback of {job['id']} failed. {job.get('callback_error') or ''}")
            self.awaiting_callback.pop()
        return True


async def wait_out(error: CommandError, client: Client, interval_s: float) -> None:
    """Return when the server answers again. Raise what waiting cannot mend, as a refused key."""
    complaint = f"{error} Waiting for the server."
    while error.code is ExitCode.UNAVAILABLE and not isinstance(error, KeyRefusedError):
        if complaint:
            complain(complaint)
            complaint = ""
        await asyncio.sleep(interval_s)
        try:
            await client.jobs(limit=1)
        except CommandError as again:
            if not isinstance(again, RefusedError):  # Else a 500, as while it starts.
                error = again
        else:
            complain("The server answers again.")
            return
    raise error


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
