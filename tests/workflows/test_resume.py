import errno
import itertools
import json
import os
from dataclasses import dataclass

import numpy as np
import pytest

import nestedscr
from nestedscr.config import resolved
from nestedscr.errors import InputError, RunError
from nestedscr.execution.executor import Threads, in_standard_layout
from nestedscr.store import checkpoints
from nestedscr.store.comparison import compare
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.check import check
from nestedscr.workflows.progress import Progress
from tests.cases import BASE
from tests.running import CURVE, ON_CURVE, After, every_estimator, interrupt, manifest, run_folders, write


def interrupted(config, out, paths, **overrides):
    with pytest.raises(KeyboardInterrupt) as stop:
        nestedscr.run(config, out, overrides=overrides, workers=1, progress=After(paths, interrupt))
    (folder,) = run_folders(out)
    assert manifest(folder)["status"] == "interrupted"
    assert f"nestedscr resume {folder}" in stop.value.__notes__[0]
    return folder


@pytest.fixture
def computed(monkeypatch):
    """The paths of every task that is really run."""
    paths, plain_map = [], Threads.map

    def counting(self, model, tasks):
        return plain_map(self, model, (paths.append(task.paths) or task for task in tasks))

    monkeypatch.setattr(Threads, "map", counting)
    # The forecast times a block of paths at every start, and no result uses those.
    monkeypatch.setattr("nestedscr.simulation.timing._seconds", lambda *_: 1.0)
    return paths


def assert_same(first, second):
    assert compare(first, second, exact=True).mismatches == []
    assert (second.status, second.verify()) == ("complete", [])
    assert not (second.folder / "checkpoints").exists()


@pytest.mark.parametrize("estimator", every_estimator(400_000), ids=lambda each: each["method"])
def test_every_estimator_resumes_to_the_same_bits_and_repeats_no_task(tmp_path, computed, estimator):
    config = write(tmp_path)
    whole = nestedscr.run(config, tmp_path / "whole", overrides={"estimators": [estimator]})
    total = sum(computed)
    computed.clear()
    folder = interrupted(config, tmp_path / "cut", total // 2, estimators=[estimator])
    assert_same(whole, nestedscr.resume(folder, workers=2))
    assert sum(computed) == total


class AtEachTask(Progress):
    """Interrupts as soon as a task has really been computed, and not recalled."""

    def __init__(self, computed):
        self.computed, self.before = computed, len(computed)

    def advance(self, paths):
        if len(self.computed) > self.before:
            raise KeyboardInterrupt


SMALL = [
    {"method": "auto", "budget": 20_000},
    *(one for one in every_estimator(150_000) if one["method"] != "auto"),
]
STUDIES = {one["method"]: {"estimators": [one]} for one in SMALL} | {
    "capital": {
        "estimators": [{"method": "nested", "outer": 200, "inner": 2, "time_zero": 100}],
        "capital": {"rules": 2016, "max_paths": 256},
    }
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_run_that_is_interrupted_at_every_task_keeps_its_bits(tmp_path, computed, study):
    # On this seed, a difference in the last bit of a sum once grew into another SCR from `auto`.
    config = {"seed": 2, "market": BASE.market, "business": BASE.business} | STUDIES[study]
    whole = nestedscr.run(config, tmp_path / "whole", workers=1)
    tasks = len(computed)
    with pytest.raises(KeyboardInterrupt):
        nestedscr.run(config, tmp_path / "cut", workers=1, progress=AtEachTask(computed))
    (folder,) = run_folders(tmp_path / "cut")
    for _ in range(tasks - 1):
        with pytest.raises(KeyboardInterrupt):
            nestedscr.resume(folder, workers=1, progress=AtEachTask(computed))
    assert_same(whole, nestedscr.resume(folder, workers=1))
    assert len(computed) == 2 * tasks


def test_a_sweep_keeps_its_finished_rows_through_two_interruptions(tmp_path, computed):
    config, study = write(tmp_path), {"sweep": {"grid": {"business.strike": [90, 110]}}, "repeats": 2}
    whole = nestedscr.run(config, tmp_path / "whole", overrides=study)
    total = sum(computed)
    folder = interrupted(config, tmp_path / "cut", 0.3 * total, **study)
    with pytest.raises(KeyboardInterrupt):
        nestedscr.resume(folder, workers=1, progress=After(0.4 * total, interrupt))
    assert_same(whole, nestedscr.resume(folder))
    assert sum(computed) == 2 * total


def test_capital_resumes(tmp_path, computed):
    config, section = write(tmp_path), {"rules": 2016, "max_paths": 2048}
    whole = nestedscr.run(config, tmp_path / "whole", overrides={"capital": section})
    total = sum(computed)
    folder = interrupted(config, tmp_path / "cut", (total + whole.rows[0]["paths"]) // 2, capital=section)
    assert_same(whole, nestedscr.resume(folder))
    assert sum(computed) == 2 * total


def test_a_sweep_over_methods_resumes(tmp_path):
    config, methods = write(tmp_path), {"estimators.0.method": ["nested", "mlmc"]}
    study = {"estimators": [{"method": "nested", "budget": 100_000}], "sweep": {"grid": methods}}
    whole = nestedscr.run(config, tmp_path / "whole", overrides=study)
    assert_same(whole, nestedscr.resume(interrupted(config, tmp_path / "cut", 150_000, **study)))


def test_a_run_whose_config_does_not_read_back_is_not_resumed(tmp_path, monkeypatch):
    contents = itertools.count()
    monkeypatch.setattr(resolved, "_contents", lambda _: next(contents))
    with pytest.raises(InputError, match="reads back with other values"):
        nestedscr.resume(interrupted(write(tmp_path), tmp_path / "runs", 50_000))


def test_damaged_checkpoints_and_tables_are_computed_again(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_WRITES", 0)
    config, study = write(tmp_path), {"sweep": {"grid": {"business.strike": [90, 100, 110]}}}
    whole = nestedscr.run(config, tmp_path / "whole", overrides=study)
    folder = interrupted(config, tmp_path / "cut", 350_000, **study)
    first, second, *_ = sorted(folder.glob("checkpoints/*/*.tasks"))
    for path in (first, folder / "checkpoints/row-0.done", *folder.glob("tables/point-1/*/*")):
        path.write_bytes(path.read_bytes()[:-40])
    content = bytearray(second.read_bytes())
    content[-40] ^= 1
    second.write_bytes(content)
    assert_same(whole, nestedscr.resume(folder))


def test_a_disk_that_fills_at_any_write_never_leaves_a_complete_run(tmp_path, monkeypatch):
    config, sync = write(tmp_path), os.fsync
    whole = nestedscr.run(config, tmp_path / "whole")
    for room in itertools.count():
        writes = itertools.count()

        def filling(file, room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", filling)
        try:
            nestedscr.run(config, tmp_path / str(room))
            break
        except (OSError, RunError):
            monkeypatch.setattr(os, "fsync", sync)
        for folder in run_folders(tmp_path / str(room)):
            assert manifest(folder)["status"] != "complete"
            assert_same(whole, nestedscr.resume(folder))
    assert room >= 8


def test_resume_refuses_a_live_run_and_any_change(tmp_path):
    curve = write(tmp_path, CURVE, "curve.csv")
    folder = interrupted(write(tmp_path, ON_CURVE), tmp_path / "runs", 50_000)
    writer = RunWriter(folder)
    with pytest.raises(InputError, match="still alive"):
        nestedscr.resume(folder)
    writer.release()
    record = manifest(folder)
    older = json.dumps(record | {"versions": record["versions"] | {"numpy": "1.0"}})
    for path, content, message in [
        (curve, CURVE + "20,3%\n", "the input .*curve.csv has changed"),
        (folder / "inputs/curve.csv", CURVE + "20,3%\n", "inputs/curve.csv has changed"),
        (folder / "config.yaml", ON_CURVE, "config.yaml has changed"),
        (folder / "manifest.json", older, "numpy 1.0 against"),
    ]:
        original = path.read_bytes()
        path.write_text(content)
        with pytest.raises(InputError, match=message):
            nestedscr.resume(folder)
        path.write_bytes(original)
    curve.unlink()
    assert nestedscr.resume(folder).status == "complete"
    assert nestedscr.resume(folder).verify() == []


@dataclass(frozen=True)
class Scale:
    values: np.ndarray
    paths: int = 1

    def run(self, model):
        return np.asfortranarray(model * self.values), (np.zeros((0, 2), np.int64), self.values > 1)


def test_checkpoints_tell_models_and_contents_apart(tmp_path):
    def attempt(models, values):
        executor = checkpoints.Checkpointed(Threads(), tmp_path)
        results = [next(executor.map(model, [Scale(values)])) for model in models]
        executor.save()
        return results

    values = np.arange(6.0).reshape(2, 3)
    assert attempt([2, 3], values)[0][0].flags.c_contiguous
    recalled = attempt([None, None], values)
    assert [result[0].tolist() for result in recalled] == [(2 * values).tolist(), (3 * values).tolist()]
    assert recalled[0][0].flags.c_contiguous and recalled[0][0].flags.writeable
    assert (recalled[0][1][0].shape, recalled[0][1][1].dtype) == ((0, 2), bool)
    assert attempt([5], values + 1)[0][0][0, 0] == 5


def test_a_result_that_a_checkpoint_could_not_hold_is_refused():
    with pytest.raises(TypeError, match="not dict"):
        in_standard_layout((np.zeros(2), {"mean": np.zeros(2)}))


def test_another_command_s_complete_run_is_refused_by_name(tmp_path):
    stored = check(write(tmp_path), tmp_path / "runs", paths=10_000, overrides={"report": False})
    with pytest.raises(InputError, match="`nestedscr check`, which cannot resume"):
        nestedscr.resume(stored.folder)
