"""Programs written against a release keep working, and what they stored still opens."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from release import stored, surface, uses

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
BETTER_DEFAULTS = {
    ("fit", "--method"): "auto"
}  # which starts from the former one, and improves on it
SAMPLED = {"fit_averaged.json"}  # whose numbers a last digit can send another way

# Results that differ on purpose. docs/upgrading.md tells users of each.
FIRST_LEVEL = "the first level of a factor can be chosen now, and here it fits better"
OWN_SCALES = "each feature has a scale of its own now, which makes faint effects likelier"
BASELINE = "a level's coefficient is again its difference from a baseline; predictions are the same"
MODEL = "features coef intercept rss r2 baselines"
ON_PURPOSE = {
    ("3c8ca9e", "fit.json"): (FIRST_LEVEL, MODEL),
    ("3c8ca9e", "fit_validated.json"): (FIRST_LEVEL, f"{MODEL} k"),
    ("e99f5e0", "fit.json"): (FIRST_LEVEL, f"{MODEL} lower_bound"),
    ("e99f5e0", "fit_validated.json"): (FIRST_LEVEL, f"{MODEL} k sizes"),
    ("e99f5e0", "fit_ridge.json"): (FIRST_LEVEL, f"{MODEL} k sizes ridge objective"),
    ("e99f5e0", "fit_runners_up.json"): (FIRST_LEVEL, "runners_up"),
    ("e99f5e0", "fit_averaged.json"): (OWN_SCALES, "probability"),
    ("35a6642", "fit_averaged.json"): (BASELINE, "std"),
}
releases = pytest.mark.parametrize("release", FOLDERS, ids=lambda folder: folder.name)


@releases
def test_every_name_and_signature_still_serves(release):
    released, present = json.loads((release / "names.json").read_text()), surface.names()
    assert sorted(released.keys() - present.keys()) == []
    breaks = {name: surface.breaks_of(released[name], present[name]) for name in released}
    assert {name: found for name, found in breaks.items() if found} == {}


@pytest.mark.parametrize(
    ("changed", "found"),
    [
        (lambda M, k=None, *, tol=None: 0, ["lost eps"]),
        (lambda M, size=None, *, eps=None: 0, ["lost k"]),
        (lambda M, *, k=None, eps=None: 0, ["moved k"]),
        (lambda M, k=None, *, eps=0: 0, ["changed the default of eps"]),
        (lambda M, k=None, *, eps=None, rule: 0, ["requires rule"]),
        (lambda M, k=None, *, rule=None, eps=None: 0, []),
    ],
)
def test_a_changed_signature_is_noticed(changed, found):
    released = surface.parameters(lambda M, k=None, *, eps=None: 0)
    assert surface.breaks_of(released, surface.parameters(changed)) == found


@releases
def test_every_command_and_flag_still_serves(release):
    present = surface.commands()
    for command, flags in json.loads((release / "commands.json").read_text()).items():
        for flag, then in flags.items():
            now = present[command][flag]
            assert set(then["choices"]) <= set(now["choices"]), flag
            if then["type"] == "boolean":  # an unset flag is None or False, by click's version
                now["default"], then["default"] = bool(now["default"]), bool(then["default"])
            then["default"] = BETTER_DEFAULTS.get((command, flag), then["default"])
            assert (now["type"], now["default"]) == (then["type"], then["default"]), flag
        required = {flag for flag, now in present[command].items() if now["required"]}
        assert required <= {flag for flag, then in flags.items() if then["required"]}


@releases
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.filterwarnings("ignore:No features were selected", "ignore:the criterion was still")
@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 2 wrote the arrays in these pickles")
@pytest.mark.parametrize("again", [False, True], ids=["as stored", "stored again"])
def test_pickles_open_and_give_the_same_numbers(release, again):
    objects = pickle.loads((release / "objects.pickle").read_bytes())
    if again:
        objects = pickle.loads(pickle.dumps(objects))
    present = {name: uses.numbers(each) for name, each in objects.items()}
    with np.load(release / "numbers.npz") as released:
        for key, expected in released.items():
            name, _, field = key.partition(".")
            found = present[name][field]
            assert (found.shape, found.dtype) == (expected.shape, expected.dtype), key
            if expected.dtype.kind in "fc":
                tolerance = max(1e-8, 10 * np.finfo(expected.dtype).eps)
                scale = np.nanmax(np.abs(expected), initial=1e-3)
                np.testing.assert_allclose(found, expected, 0, tolerance * scale, err_msg=key)
            else:
                np.testing.assert_array_equal(found, expected, err_msg=key)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The folder of what the released command lines write today."""
    stored.run_command(folder := tmp_path_factory.mktemp("written"))
    return folder


@releases
def test_the_command_reads_its_old_files_and_writes_the_same_ones(release, written):
    from lrgreedy._cli.files import read_array

    for name in stored.OUTPUTS:
        then, now = (read_array(str(folder / name)) for folder in (release, written))
        assert (then.shape, then.dtype) == (now.shape, now.dtype)
        np.testing.assert_allclose(now, then, rtol=1e-6)
    if (release / "predicted.csv").exists():
        then, now = (pd.read_csv(folder / "predicted.csv") for folder in (release, written))
        pd.testing.assert_frame_equal(now, then, rtol=1e-9)


@releases
def test_released_command_lines_give_the_same_reports(release, written):
    reports = [f"{name}.json" for name in stored.REPORTS if (release / f"{name}.json").exists()]
    assert "solve.json" in reports
    for name in reports:
        then, now = (json.loads((folder / name).read_text()) for folder in (release, written))
        _, changed = ON_PURPOSE.get((release.name, name), (None, ""))
        for key, expected in then.items():
            where = f"{name}: {key}"
            if key in changed.split():
                assert_same_form(now[key], expected, where, has_fixed_keys=key != "coef")
            elif name in SAMPLED:
                assert_near(now[key], expected, where)
            else:
                assert_same(now[key], expected, where)


@pytest.mark.parametrize(
    ("release", "name"), [key for key, (reason, _) in ON_PURPOSE.items() if reason == FIRST_LEVEL]
)
def test_the_first_level_is_the_whole_reason_for_a_changed_report(release, name, command):
    stored.write_inputs(Path())
    now, _ = command(stored.REPORTS[name.removesuffix(".json")], "--exclude", "kind=a")
    for key, expected in json.loads((FOLDERS[0].parent / release / name).read_text()).items():
        assert_same(now[key], expected, f"{name}: {key}")


def assert_same_form(now, then, where, has_fixed_keys=True):
    assert type(now) is type(then), where
    if isinstance(then, dict) and has_fixed_keys:
        for key in then:
            assert_same_form(now[key], then[key], f"{where}, {key}")
    if isinstance(then, list) and then:
        assert_same_form(now[0], then[0], where)


def assert_near(now, then, where):
    """Within the error of sampling. There may be more keys."""
    assert type(now) is type(then), where
    if isinstance(then, dict):
        for key in then:
            assert_near(now[key], then[key], f"{where}, {key}")
    else:
        assert now == (pytest.approx(then, abs=0.05) if isinstance(then, float) else then), where


def assert_same(now, then, where):
    assert type(now) is type(then), where
    if isinstance(then, dict):
        assert list(now) == list(then), where
        now, then = list(now.values()), list(then.values())
    if isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_same(*pair, where)
    else:
        assert now == (pytest.approx(then, 1e-9) if isinstance(then, float) else then), where
