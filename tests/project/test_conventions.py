"""Every public name keeps the rules of docs/api.md, so a new one cannot miss any."""

import ast
import dataclasses
import importlib
import inspect
import re
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from release.surface import MODULES

import lrgreedy
from lrgreedy import exceptions

PUBLIC = {
    name: getattr(module, name)
    for module in map(importlib.import_module, MODULES)
    for name in module.__all__
}
CALLS = {n: v for n, v in PUBLIC.items() if inspect.isfunction(v) or hasattr(v, "get_params")}
RESULTS = {n: v for n, v in PUBLIC.items() if dataclasses.is_dataclass(v) and n not in CALLS}

RANDOM = np.random.default_rng(0)
M, NOISE, T = RANDOM.standard_normal((60, 150)), RANDOM.standard_normal(60), np.arange(60)
WAVE = np.cos(T) + np.sin(0.3 * T) + np.exp(-((T - 20) ** 2) / 9) + 0.05 * NOISE
STEPS = np.repeat([0.0, 4.0, 1.0], 20) + NOISE / 3
BUMPS = np.exp(-((T - 20) ** 2) / 9) + np.exp(-((T - 41) ** 2) / 16) + 0.01 * NOISE
X, CLASSES = M[:, :20], NOISE + M[:, 0] + M[:, 1] + M[:, 2] > 0

# For each name with a time limit: arguments on which a limit of 0 must cut the work short.
TIMED = {
    "best_subset": (M, NOISE, 10),
    "path": (M, NOISE, 4, {"method": "best_subset"}),
    "posterior": (M, NOISE),
    "best_cosupport": (None, STEPS, lrgreedy.FiniteDifference(60, order=2, wrap=False), 4),
    "segment": (STEPS,),
    "fit_tones": (WAVE,),
    "fit_peaks": (BUMPS,),
    "fit_atoms": (lambda centre: np.exp(-((T - centre) ** 2) / 12), T[::2], BUMPS),
    "GreedyRegressor": (X, NOISE, {"n_nonzero_coefs": 4, "method": "best_subset"}),
    "GreedyRegressorCV": (X, NOISE, {"max_nonzero_coefs": 3, "method": "auto"}),
    "GreedyClassifier": (X, CLASSES, {"n_nonzero_coefs": 2, "method": "auto"}),
    "GreedyClassifierCV": (X, CLASSES, {"method": "auto"}),
    "BayesianSubsetRegressor": (X, NOISE),
}
# For each function that takes t: a y, and the numbers of its result that t does not change.
ON_TIMES = {
    "segment": (STEPS, lambda found: found.fitted),
    "fit_tones": (np.cos(T) + 0.05 * NOISE, lambda fit: fit.parameters),
    "fit_peaks": (BUMPS, lambda fit: fit.parameters),
}
DAYS = pd.date_range("2024-06-01", periods=60, tz="Europe/Berlin")


def taking(argument):
    return {name for name, call in CALLS.items() if argument in inspect.signature(call).parameters}


def test_the_tables_of_this_file_are_complete():
    assert set(TIMED) == taking("time_limit")
    assert set(ON_TIMES) == taking("t")


def timed_out(name, **limit):
    *given, options = TIMED[name] if isinstance(TIMED[name][-1], dict) else (*TIMED[name], {})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", exceptions.LrgreedyWarning)
        if inspect.isfunction(CALLS[name]):
            return CALLS[name](*given, **options, **limit).timed_out
        return CALLS[name](**options, **limit).fit(*given).timed_out_


@pytest.mark.parametrize("name", TIMED)
def test_a_time_limit_shows_in_the_result_if_it_ended_the_work(name):
    assert timed_out(name, time_limit=0) is True
    assert timed_out(name, time_limit=1e4) is False
    assert timed_out(name) is False
    with pytest.raises(ValueError, match="time_limit must be"):
        timed_out(name, time_limit=-1)


@pytest.mark.parametrize("name", [name for name in TIMED if name.islower()])
def test_a_function_with_a_time_limit_can_show_its_progress(name, capsys):
    timed_out(name, progress=True)
    assert capsys.readouterr().err
    timed_out(name)
    assert not capsys.readouterr().err


def test_an_exact_answer_has_not_timed_out():
    assert not lrgreedy.best_subset(M, M[:, 3], 2, time_limit=0).timed_out
    assert lrgreedy.best_subset(M, M[:, :2] + NOISE[:, None], 5, time_limit=0).timed_out


@pytest.mark.parametrize("name", CALLS)
def test_options_that_are_words_are_literals(name):
    call = CALLS[name]
    for parameter in inspect.signature(call).parameters.values():
        annotation = parameter.annotation
        if inspect.isclass(call):
            field = next(each for each in dataclasses.fields(call) if each.name == parameter.name)
            owner = next(c for c in call.__mro__ if field.name in inspect.get_annotations(c))
            annotation, module = field.type, owner.__module__
        else:
            module = call.__module__
        hint = eval(annotation, vars(sys.modules[module]))
        assert not re.search(r"\bstr\b", annotation), parameter
        if isinstance(parameter.default, str):
            assert re.search(rf"Literal\[[^]]*'{parameter.default}'", str(hint)), parameter


@pytest.mark.parametrize("name", RESULTS)
def test_results_are_frozen_and_have_real_types(name):
    result = RESULTS[name]
    assert result.__dataclass_params__.frozen
    types = {field.name: field.type for field in dataclasses.fields(result)}
    for member, value in vars(result).items():
        function = getattr(value, "fget", getattr(value, "func", value))
        if inspect.isfunction(function):
            types[member] = function.__annotations__.get("return", "Any")
    assert [each for each in types if each[0] != "_" and "Any" in str(types[each])] == []


@pytest.mark.parametrize("name", ON_TIMES)
def test_a_plot_goes_on_the_given_axes(name):
    from matplotlib.figure import Figure

    assert {n for n, each in RESULTS.items() if hasattr(each, "plot")} == {
        CALLS[each].__annotations__["return"] for each in ON_TIMES
    }
    ax = (figure := Figure()).subplots(2)[1]
    assert CALLS[name](ON_TIMES[name][0], t=DAYS).plot(ax=ax) is figure
    assert [bool(each.lines) for each in figure.axes] == [False, True]


def test_every_warning_is_of_a_public_class_and_a_built_in_one():
    for file in (ROOT / "python/lrgreedy").rglob("*.py"):
        calls = [n for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.Call)]
        if file.name != "errors.py":
            assert "warnings.warn" not in {ast.unparse(call.func) for call in calls}, file
    for name in "lrgreedy.sklearn", "lrgreedy._cli.commands":
        importlib.import_module(name)
    causes = exceptions.LrgreedyWarning.__subclasses__()
    assert {each.__name__ for each in causes} == set(exceptions.__all__) - {"LrgreedyWarning"}
    for each in (raised := [sub for cause in causes for sub in cause.__subclasses__()]):
        assert issubclass(each, RuntimeWarning) != issubclass(each, UserWarning), each
    assert len(raised) >= len(causes)


@pytest.mark.parametrize("name", ON_TIMES)
@pytest.mark.parametrize(
    "t",
    [
        DAYS,
        DAYS.to_series().to_numpy(),
        DAYS.to_pydatetime().tolist(),
        [day.isoformat() for day in DAYS],
        DAYS.tz_localize(None).to_numpy(),
        DAYS.date,
        DAYS - DAYS[0],
        pd.array(T, "Int64"),
    ],
    ids=lambda t: type(t[0]).__name__,
)
def test_dates_and_durations_count_in_days_and_keep_their_zone(name, t):
    y, numbers = ON_TIMES[name]
    found = CALLS[name](y, t=t)
    assert numbers(found) == pytest.approx(numbers(CALLS[name](y)), rel=1e-5)
    if not isinstance(t[0], pd.Timedelta | np.integer | int):
        label = pd.Timestamp(found.times[0] if name == "segment" else found.origin)
        assert label == pd.Timestamp(t[20 if name == "segment" else 0])
        assert label.utcoffset() == pd.Timestamp(t[0]).utcoffset()


@pytest.mark.parametrize("name", ON_TIMES)
def test_nanoseconds_may_span_centuries(name):
    y, _ = ON_TIMES[name]
    t = np.datetime64("1700-01-01") + 3000 * T
    found = CALLS[name](y, t=t.astype("M8[ns]"))
    assert found.fitted == pytest.approx(CALLS[name](y).fitted, abs=1e-5)


@pytest.mark.parametrize("name", ["fit_tones", "fit_peaks"])
@pytest.mark.parametrize(
    "t",
    [
        (np.datetime64("1700-01-01T06") + 72_001 * T).astype("M8[ns]"),
        pd.DatetimeIndex((np.datetime64("1700-01-01") + 3000 * T).astype("M8[ns]"), tz="UTC"),
        *((3 + T).astype(unit) for unit in ("M8[Y]", "M8[M]", "m8[Y]", "m8[M]")),
    ],
)
def test_a_prediction_at_the_times_of_the_fit_is_the_fit(name, t):
    found = CALLS[name](ON_TIMES[name][0], t=t)
    assert found.predict(t) == pytest.approx(found.fitted, abs=1e-8)


@pytest.mark.parametrize("name", ON_TIMES)
def test_every_kind_of_gap_is_one(name):
    y, is_gap = ON_TIMES[name][0], T % 11 == 5
    holed = np.where(is_gap, np.nan, y)
    expected = CALLS[name](holed).fitted
    for given, weights in [
        (np.ma.masked_array(y, is_gap), None),
        (pd.array(holed, "Float64"), None),
        (pd.Series(holed, dtype="Float64"), None),
        ([None if gap else value for gap, value in zip(is_gap, y, strict=True)], None),
        (np.where(is_gap, np.inf, y), ~is_gap),
        (holed, holed * 0 + 1),
    ]:
        assert CALLS[name](given, weights=weights).fitted == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ON_TIMES)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"t": T[1:]}, "t has 59 entries, but y has 60"),
        ({"t": DAYS.where(T != 7)}, "t has no time in row 7"),
        ({"t": [*DAYS[1:], DAYS[0].tz_localize(None)]}, "some dates have a zone"),
        ({"t": 1j * T}, "t must be real"),
        ({"weights": T[1:]}, "weights has 59 entries"),
        ({"weights": T - 1}, "weights must not be negative"),
        ({"weights": np.where(T == 3, np.nan, 1)}, "weights contains NaN.*index 3"),
    ],
)
def test_bad_times_and_weights_get_the_same_errors(name, given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CALLS[name](ON_TIMES[name][0], **given)


@pytest.mark.parametrize("name", [name for name in ON_TIMES if name.startswith("fit_")])
def test_an_unused_index_gets_a_warning(name):
    y = ON_TIMES[name][0]
    with pytest.warns(exceptions.ArgumentWarning, match="t=y.index"):
        CALLS[name](pd.Series(y, DAYS))
    CALLS[name](pd.Series(y, T))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lrgreedy.fit_tones(np.ones(10**5), 5000), "at most 1,000"),
        (lambda: lrgreedy.fit_peaks(np.ones(10**6), baseline=10**5), "degree 100000 would need"),
        (lambda: lrgreedy.path(M, NOISE, 10**13), "k_max=10000000000000 would need"),
        (lambda: lrgreedy.datasets.shepp_logan(10**6), "would need"),
        (lambda: lrgreedy.datasets.radial_mask(10**7, 2), "would need"),
        (
            lambda: PUBLIC["GreedyClassifierCV"]().fit(np.ones((9000, 2)), np.arange(9000) // 3),
            "3,000 classes, and the limit is 1,000",
        ),
        (
            lambda: PUBLIC["GreedyRegressor"]().fit(
                pd.DataFrame({"id": [f"n{i}" for i in range(20_000)]}), np.arange(20_000)
            ),
            "'id' has 20,000 levels.*limit",
        ),
    ],
)
def test_a_request_that_is_plainly_too_large_is_refused_with_its_limit(call, message):
    with pytest.raises(ValueError, match=message):
        call()
