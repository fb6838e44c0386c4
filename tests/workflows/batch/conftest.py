from concurrent.futures import Future
from contextlib import nullcontext

import pytest


class InlineWorkers:
    """Runs each task at once in this process, and remembers its name."""

    def __init__(self):
        self.ran = []

    def count(self):
        return 1

    def submit(self, task):
        self.ran.append(task.name)
        future = Future()
        future.set_result(task.run())
        return future

    def collect(self, future):
        return future.result()


@pytest.fixture
def ran(monkeypatch):
    """The names of the items analysed so far. No worker process is started."""
    workers = InlineWorkers()
    monkeypatch.setattr("driftline.workflows.batch.workers.start_workers", lambda *_: nullcontext(workers))
    return workers.ran


@pytest.fixture
def no_page(monkeypatch):
    """Leave out the trend report, which takes longer to draw than a small batch takes to run."""
    monkeypatch.setattr("driftline.report.pages.render", lambda *_: "")
