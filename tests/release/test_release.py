"""Hold the package to each release, which wrote everything in the folder of its name."""

import json
import pkgutil
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import ecolab as eco
from ecolab import _cli, spatial
from ecolab_book import threshold_campaign

from . import programs, surface

RECORDS = Path(__file__).parent
RELEASES = sorted(folder.name for folder in RECORDS.glob("*.*.*") if folder.is_dir())
every_release = pytest.mark.parametrize("release", RELEASES)


def recorded(release, name):
    return json.loads((RECORDS / release / f"{name}.json").read_text(encoding="utf-8"))


def versions(name, key):
    """Give what each release that had this entry recorded of it."""
    found = [entries[key] for release in RELEASES if key in (entries := recorded(release, name))]
    assert found, f"No release recorded {key}."
    return found


def assert_holds(new, old, tolerance, path=""):
    """Require all that the old value had. A dict may have gained keys."""
    if isinstance(old, dict):
        assert not old.keys() - new.keys(), f"{path} has lost keys"
        for key, value in old.items():
            assert_holds(new[key], value, tolerance, f"{path}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, value in enumerate(old):
            assert_holds(new[index], value, tolerance, f"{path}/{index}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=1e-12, nan_ok=True), path
    else:
        assert new == old, path


@every_release
def test_every_name_takes_the_same_calls(release):
    broken = []
    for name, old in recorded(release, "names").items():
        value = pkgutil.resolve_name(name)
        if old is not None:
            new = surface.entry(value) or surface.arguments(value)
            broken += [f"{name}: {fault}" for fault in surface.breaks(old, new)]
    assert not broken


@pytest.mark.parametrize("kind", programs.OBJECTS)
def test_every_class_keeps_its_attributes_and_methods(kind):
    value = programs.OBJECTS[kind]()
    assert isinstance(value, pkgutil.resolve_name(f"ecolab:{kind}"))
    now = surface.members(value)
    for members in versions("members", kind):
        assert not members.keys() - now.keys()
        for name, old in members.items():
            assert old is None or not list(surface.breaks(old, now[name])), name


@every_release
def test_every_flag_means_the_same(release):
    old, new = recorded(release, "flags"), surface.flags()
    assert not [flag for flag in new.keys() - old.keys() if new[flag]["required"]]
    for flag, was in old.items():
        choices, allowed = was.pop("choices"), new[flag].pop("choices")
        assert allowed is None or set(choices or [None]) <= set(allowed), flag
        assert new[flag] == was, flag


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c has gone"),
        (lambda a, d=3, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b was POSITIONAL_OR_KEYWORD and is now KEYWORD_ONLY"),
        (lambda a, b=5, *, c=2: 0, "b was 1 by default and is now 5"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and has no default"),
    ],
)
def test_additions_pass_and_removals_fail(later, fault):
    old = surface.arguments(lambda a, b=1, *, c=2: 0)
    assert list(surface.breaks(old, surface.arguments(later))) == ([fault] if fault else [])


@pytest.mark.parametrize("name", programs.NUMBERS)
def test_a_program_gives_the_same_numbers(name):
    tolerance, run = programs.NUMBERS[name]
    now = programs.columns(run())
    for old in versions("numbers", name):
        assert_holds(now, old, tolerance)


@every_release
def test_a_sweep_gives_each_kind_of_point_the_same_seed(release):
    assert programs.seeds() == recorded(release, "seeds")["axis"]


@pytest.fixture
def resume(tmp_path):
    def run(name, release="0.1.0", **options):
        if name != "thresholds" and sys.version_info[:2] != (3, 11):
            pytest.skip("The checkpoint knows a reader's function by Python 3.11's bytecode.")
        if not (tmp_path / name).exists():
            shutil.copytree(RECORDS / release / "checkpoints" / name, tmp_path / name)
        return spatial.sweep(**programs.SWEEPS[name]() | options, checkpoint=tmp_path / name)

    return run


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", programs.SWEEPS)
@every_release
def test_a_checkpoint_resumes_whole_and_names_its_version(resume, name, release):
    found = resume(name, release)
    assert (found.resumed, found.seeds) == (2, recorded(release, "seeds")[name])
    assert found.versions == [release] * 2
    assert f"ecolab {release}" in repr(found) or release == eco.__version__


def test_a_checkpoint_takes_new_points(resume):
    resume("partial", points={"x": [1, 7]})
    assert resume("partial", points={"x": [1, 7]}).versions == ["0.1.0", eco.__version__]


@pytest.mark.parametrize("name", programs.SWEEPS)
@every_release
def test_a_checkpoint_is_read_on_any_python(name, release):
    found = eco.sweeps.read_checkpoint(RECORDS / release / "checkpoints" / name)
    assert sorted(found.to_frame()["seed"]) == sorted(recorded(release, "seeds")[name])


def test_a_model_that_the_release_did_not_record_is_checked_by_running_it(resume, monkeypatch):
    with monkeypatch.context() as edit:
        edit.setattr(programs, "gompertz", eco.model(["N"])(lambda N, r, K: r * (K - N)))
        with pytest.raises(ValueError, match="now gives another result"):
            resume("own-model")
    with pytest.warns(UserWarning, match="1 of its 2 points were run again"):
        assert resume("own-model", recheck=1).resumed == 2
    # From then on the checkpoint knows its model.
    monkeypatch.setattr(programs, "gompertz", eco.model(["N"])(lambda N, r, K: r * (K - N)))
    with pytest.raises(ValueError, match="has been edited"):
        resume("own-model", recheck=0)


@every_release
def test_a_campaign_opens_whole(release):
    stored = pd.read_csv(RECORDS / release / "thresholds-species.csv").drop(columns="format")
    table = threshold_campaign.load("species")
    pd.testing.assert_frame_equal(table[stored.columns], stored)
    for _, row in stored.iterrows():
        assert threshold_campaign.stored_threshold(row).sigma == pytest.approx(
            row["threshold"], abs=1e-5
        )


@every_release
def test_the_command_reports_all_that_it_did(monkeypatch, capsys, release):
    def without_prose(report):
        prose = ("ecolab", "notes", "caveats")
        return json.loads(
            report, object_hook=lambda part: {k: None if k in prose else v for k, v in part.items()}
        )

    monkeypatch.chdir(RECORDS / release)
    assert _cli.main(programs.COMMAND) == 0
    old = without_prose(Path("report.json").read_text(encoding="utf-8"))
    assert_holds(without_prose(capsys.readouterr().out), old, 1e-3)
