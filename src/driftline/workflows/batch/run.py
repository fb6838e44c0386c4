"""Run a batch: find what is left to do, keep the workers busy, and gather what they find."""

import hashlib
import io
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from datetime import timedelta
from functools import cache

from driftline.errors import DriftlineError, InputError
from driftline.methods.outcome import Progress
from driftline.notices import Notices
from driftline.records.formats import stationxml
from driftline.workflows.batch.cases import Case, sources_of
from driftline.workflows.batch.losses import find_losses
from driftline.workflows.batch.result import Batch, Item
from driftline.workflows.batch.settings import settings_of
from driftline.workflows.batch.sites import pool_sites
from driftline.workflows.batch.store import ITEMS, Store, fingerprint
from driftline.workflows.batch.task import Finished, Save, Task, failure
from driftline.workflows.batch.trends import find_trends
from driftline.workflows.batch.windows import Cut
from driftline.workflows.batch.workers import WorkerLostError, Workers
from driftline.workflows.inputs.recording import Recording
from driftline.workflows.inputs.sources import checksums, locate, read_signals
from driftline.workflows.inputs.stations import label_of
from driftline.workflows.job import Job
from driftline.workflows.results.schema import Result
from driftline.workflows.results.tables import read_without_histories

_LOST = "Each worker that took it died, perhaps for lack of memory. Use fewer workers, or shorter windows."


class BatchRun:
    """The state of one run. `keys` has the fingerprint of each item met so far, in the order given.

    `save` writes one result into the `store`. Without one, they are kept in `results`.
    """

    def __init__(
        self, cases: list[Case], cut: Cut | None, save: Save, store: Store | None, progress: Progress
    ) -> None:
        self.cases, self.cut, self.save, self.store, self.progress = cases, cut, save, store, progress
        self.keys: dict[str, str] = {}
        self.items: dict[str, Item] = {}
        self.results: dict[str, Result] = {}
        self.notices = Notices()
        self.reused = self.failed = 0
        self.total, self.unopened = len(cases), len(cases) if cut else 0
        self._began, self._shown = time.monotonic(), ""
        self._staging = store.staging if store else None
        self._documents = cache(
            lambda folder: [_digest(data) for _, data in stationxml.beside(folder / "any")]
        )

    def drive(self, workers: Workers) -> None:
        """Run every task, with few enough in hand that memory does not grow with the batch."""
        tasks = (task for case in self.cases for task in self._tasks(case))
        running: dict[Future[Finished], Task] = {}
        while True:
            count = workers.count()
            while len(running) < count + 2 and (task := next(tasks, None)):
                running[workers.submit(task)] = task
            if not running:
                return
            self._show("" if count else "; waiting for the cluster to have a worker")
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                try:
                    self._finish(workers.collect(future))
                except WorkerLostError:
                    item = Item(name=task.name, status="crashed", error=_LOST, window=task.window)
                    self._finish(Finished(item))

    def batch(self, title: str, one_job: bool) -> Batch:
        """Return the items that `drive` has finished, and their trends."""
        items = [self.items[name] for name in self.keys]
        trends, notices = find_trends(items)
        sites, about_sites = pool_sites(items, trends)
        if failed := sum(item.status != "done" for item in items):
            notices.add(
                "failed-items",
                f"{failed} of {len(items)} items gave no result, and are left out of the trends.",
            )
        if self.store and (strays := self.store.strays(set(self.keys))):
            shown = ", ".join(strays[:3]) + ", ..." * (len(strays) > 3)
            notices.add(
                "stray-results",
                f"The folder '{ITEMS}' also holds results that are no part of this batch: {shown}.",
            )
        return Batch(
            command="batch",
            name=title or f"Batch of {len(items)} item{'s' * (len(items) > 1)}",
            notices=[*notices, *about_sites, *self.notices],
            job={},
            checksums={},
            items=items,
            trends=trends,
            sites=sites,
            losses=find_losses(items, trends, self._result, one_job),
            reused=self.reused,
        )

    def _result(self, name: str) -> Result:
        return read_without_histories(self.store.folder / ITEMS / name) if self.store else self.results[name]

    def _tasks(self, case: Case) -> Iterator[Task]:
        """Yield the tasks of a case that are still to do. A fault of the case becomes a failed item."""
        try:
            self.unopened = max(self.unopened - 1, 0)
            if isinstance(case.job, InputError):
                raise case.job
            sums = checksums(case.job, sources_of(case.job))
            key = self._key(case, case.job, sums) if self.store else ""
            if self.cut:
                yield from self._windows(case, case.job, self.cut, key, sums)
            elif self._is_due(case.name, key):
                yield Task(case.name, case, None, self.save, self._staging)
        except (DriftlineError, MemoryError) as error:
            self.keys[case.name] = ""
            self._finish(Finished(failure(case.name, error)))

    def _windows(self, case: Case, job: Job, cut: Cut, key: str, sums: dict[str, str]) -> Iterator[Task]:
        on_disk, served = self.store or case.data is None, (case.data, case.dt, case.unit)
        with tempfile.TemporaryFile(dir=self._staging) if on_disk else io.BytesIO() as scratch:
            recording = cache(lambda: Recording(job, sums, scratch, self._staging, self.progress, served))
            duration = self.store.note(f"recording-{case.name}", key) if self.store else None
            if duration is None:
                duration = recording().whole.base.count * recording().whole.dt
                if self.store:
                    self.store.write_note(f"recording-{case.name}", key, duration)
            windows, left = cut.windows(job, duration)
            if left > 0.01 * cut.length and cut.step <= cut.length:
                self.notices.add(
                    "record-end", f"The last {left:.4g} s of {case.name}, under half a window, are left out."
                )
            self.total += len(windows) - 1
            for start, end in windows:
                name = f"{case.name}@{start:013.6f}".rstrip("0").rstrip(".") + "s"
                if not self._is_due(name, fingerprint(key, start, end)):
                    continue
                title = f"{job.name or case.name}, {start:.10g} to {end:.10g} s"
                analysis = job.analysis.model_copy(update={"window": (start, end)})
                own = job.model_copy(update={"name": title, "analysis": analysis})
                data = recording().excerpt(recording().whole.rows_between(start, end))
                yield Task(name, replace(case, job=own, data=data), (start, end), self.save, self._staging)

    def _key(self, case: Case, job: Job, sums: dict[str, str]) -> str:
        """Return the fingerprint of a case's job and inputs, with any StationXML that reading would find."""
        nearby = [self._documents(locate(job, name).parent) for name in sums]
        served = {number: sensor for number, sensor in enumerate(job.sensor, 1) if sensor.file is None}
        data = []
        if case.data is not None:
            labels = [label_of(*pair) for pair in served.items()]
            for one in read_signals(job, list(served.values()), labels, case.data, case.dt, case.unit):
                data.append(
                    [_digest(one.values.tobytes()), one.name, one.unit, one.dt, one.start, one.azimuth]
                )
        units = getattr(self.save, "keywords", {}).get("units", "si")
        saved = getattr(self.save, "func", self.save).__name__ + ("" if units == "si" else f" in {units}")
        return fingerprint(settings_of(job), sums, nearby, data, saved)

    def _is_due(self, name: str, key: str) -> bool:
        self.keys[name] = key
        if self.store and (item := self.store.recall(name, key)):
            self.items[name] = item
            self.reused += 1
            self.failed += item.status != "done"
            return False
        return True

    def _finish(self, finished: Finished) -> None:
        name = finished.item.name
        if self.store:
            self.store.keep(finished, self.keys[name])
        if finished.result:
            self.results[name] = finished.result
        self.items[name] = finished.item
        self.failed += finished.item.status != "done"
        self._show()

    def _show(self, remark: str = "") -> None:
        done = len(self.items)
        text = f"{done} of {self.total}{' or more' * bool(self.unopened)} finished"
        text += f", {self.reused} by an earlier run" * bool(self.reused)
        text += f", {self.failed} failed" * bool(self.failed)
        if text + remark != self._shown:
            self._shown, fresh = text + remark, done - self.reused
            if fresh >= 5 and done < self.total and not self.unopened:
                left = (time.monotonic() - self._began) / fresh * (self.total - done)
                text += f"; about {timedelta(seconds=round(left))} to go"
            self.progress(text + remark)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
