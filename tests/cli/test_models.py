"""`lrgreedy fit` for classes, counts and outliers, with weights, folds and predictions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score

from lrgreedy._cli.commands import run
from lrgreedy.sklearn import GreedyRegressor


@pytest.fixture
def table(command):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.normal(size=240), "b": rng.normal(size=240)})
    frame["kind"], frame["w"] = rng.choice(["ash", "elm", "oak"], 240), rng.integers(1, 9, 240)
    return frame, frame.a + 1.5 * (frame.kind == "ash"), rng


def test_words_are_classes_and_zeros_and_ones_get_a_hint(command, table):
    frame, eta, rng = table
    frame["y"] = (eta + rng.logistic(size=240) > 0).astype(int)
    peer = smf.logit("y ~ a + I(1 * (kind == 'ash'))", frame).fit(disp=0)
    frame.to_csv("t.csv", index=False)
    assert "--loss logistic" in command("fit t.csv --target y")[1]
    fit = command("fit t.csv --target y --loss logistic -k 2")[0]
    assert fit["coef"] == pytest.approx({"a": peer.params.iloc[1], "kind=ash": peer.params.iloc[2]})
    frame.assign(y=frame.y.map({0: "no", 1: "yes"})).to_csv("t.csv", index=False)
    fit = command("fit t.csv --target y -k 2 --predict t.csv -o out.csv")[0]
    assert (fit["classes"], fit["loss"], fit["baselines"]) == (
        ["no", "yes"],
        "logistic",
        {"kind": "elm"},
    )
    np.testing.assert_allclose(pd.read_csv("out.csv")["probability_yes"], peer.predict(), atol=1e-6)


def test_three_classes_are_shown_side_by_side(table, capsys):
    frame, eta, _ = table
    frame.assign(b=eta, a=frame.a.round()).to_csv("t.csv", index=False)
    assert run(["fit", "t.csv", "--target", "kind", "--plot", "p.png"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split() == ["ash", "elm", "oak"]


def test_counts_take_an_exposure(command, table):
    frame, eta, rng = table
    frame["y"] = rng.poisson(frame.w * np.exp(eta / 2))
    frame.to_csv("t.csv", index=False)
    command("fit t.csv --target y --exposure w -k 2 --predict t.csv -o out.csv")
    peer = smf.poisson("y ~ a + I(1 * (kind == 'ash'))", frame, exposure=frame.w).fit(disp=0)
    np.testing.assert_allclose(pd.read_csv("out.csv")["predicted_y"], peer.predict(), rtol=1e-6)


def test_weights_and_outliers(command, table):
    frame, eta, rng = table
    frame["y"] = eta + rng.normal(size=240) / 5
    frame.to_csv("t.csv", index=False)
    peer = smf.wls("y ~ a + I(1 * (kind == 'ash'))", frame, weights=frame.w).fit()
    fit, said = command("fit t.csv --target y --weights w -k 2")
    assert fit, said
    assert (fit["rss"], fit["r2"]) == pytest.approx((peer.ssr, peer.rsquared))
    frame.assign(y=frame.y + 900 * (frame.index < 5)).to_csv("t.csv", index=False)
    fit = command("fit t.csv --target y --loss huber --one-standard-error")[0]
    assert fit["coef"] == pytest.approx({"a": 1, "kind=ash": 1.5}, abs=0.06)


def test_folds_keep_copies_of_a_row_together(command):
    rows = np.repeat(np.random.default_rng(1).normal(size=(30, 16)), 8, axis=0)
    pd.DataFrame(rows).add_prefix("x").assign(who=np.arange(240) // 8).to_csv("t.csv", index=False)
    assert command("fit t.csv --target x0 --exclude who --method iolsr")[0]["k"] > 8
    for flags in "--folds-by who", "--in-order --exclude who":
        assert command(f"fit t.csv --target x0 --method iolsr {flags}")[0]["k"] < 5


def test_copied_text_stays_text_and_only_used_columns_are_needed(command, table):
    frame, eta, _ = table
    frame.assign(y=eta).to_csv("t.csv", index=False)
    notes = ["=1+2", "@x", "-2+3", "+A1", "007", "a,b"]
    new = pd.DataFrame({"=note": notes, "kind": ["Ash", *["oak"] * 5], "a": -1.5})
    new.to_csv("new.csv", index=False)
    command("fit t.csv --target y -k 2 --predict new.csv -o out.csv")
    found = pd.read_csv("out.csv", dtype={"'=note": str})
    assert list(found["'=note"]) == ["'=1+2", "'@x", "'-2+3", "'+A1", "007", "a,b"]
    assert list(found["a"]) == [-1.5] * 6
    np.testing.assert_allclose(found["predicted_y"], [0, *[-1.5] * 5], atol=1e-9)
    new.assign(kind="fir").to_csv("new.csv", index=False)
    said = command("fit t.csv --target y -k 2 --predict new.csv -o out.csv")[1]
    assert "line 2, column 2 (kind): 'fir' is unseen" in said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--loss poisson", "the target a has the negative count"),
        ("--loss logistic", "too many for classes"),
        ("--weights b", "--weights must not be negative"),
        ("--weights kind", "--weights must be numeric"),
        ("--exposure w --loss huber", "--exposure needs --loss poisson"),
        ("--loss huber --certify", "--certify needs the squared loss"),
        ("--loss huber --best 2", "--best needs the squared loss"),
        ("--loss huber --bayes", "takes no --loss"),
        ("--in-order -k 1", "--in-order makes folds"),
        ("--predict t.csv", "need each other"),
        ("--predict t.csv -o t.csv", "would replace"),
    ],
)
def test_bad_input_is_named(command, table, flags, message):
    table[0].to_csv("t.csv", index=False)
    assert message in command(f"fit t.csv --target a {flags}")[1]


@pytest.mark.parametrize("flags", ["--bayes", "-k 4 --ridge 0.3", "-k 4 --ridge 0.3 --method fols"])
def test_a_factor_with_a_coefficient_for_every_level_still_has_a_baseline(command, flags):
    rng, kinds = np.random.default_rng(0), ["ash", "elm", "oak"]
    table = pd.DataFrame({"size": rng.normal(size=60), "kind": kinds * 20})
    table["y"] = 2 * table["size"] + np.tile([-2, 1, 3], 20) + 0.3 * rng.normal(size=60)
    table.to_csv("t.csv", index=False)
    fit, _ = command(f"fit t.csv --target y {flags}")
    effects = {kind: fit["coef"][f"kind={kind}"] for kind in kinds}
    assert effects[fit["baselines"]["kind"]] == 0
    predicted = fit["intercept"] + fit["coef"]["size"] * table["size"] + table.kind.map(effects)
    assert np.sum((table.y - predicted) ** 2) == pytest.approx(fit["rss"])
    if "std" in fit:  # of a difference between two means of 20
        assert max(fit["std"][f"kind={kind}"] for kind in kinds) == pytest.approx(0.095, rel=0.3)


@pytest.mark.filterwarnings("ignore:invalid value encountered in cast")  # NumPy 1.24 writing NaN
def test_gaps_are_kept_as_the_estimator_keeps_them(command, table):
    frame, eta, rng = table
    y = eta + 2 * (frame.index < 30) + rng.normal(0, 0.1, 240)
    frame = frame.assign(a=frame.a.mask(frame.index < 30), kind=frame.kind.mask(frame.index > 220))
    frame.assign(y=y).to_csv("t.csv", index=False)
    new = frame.assign(kind=frame.kind.replace("oak", "yew"))
    new.to_csv("new.csv", index=False)
    fit = command("fit t.csv --target y -k 4 --keep-missing --predict new.csv -o out.csv")[0]
    model = GreedyRegressor(4, method="auto", handle_missing="indicate", handle_unknown="ignore")
    expected = model.fit(frame, y).predict(new)
    assert (fit["rows"], "a=missing" in fit["coef"]) == (240, True)
    np.testing.assert_allclose(pd.read_csv("out.csv")["predicted_y"], expected, atol=1e-9)


def test_the_held_out_scores_are_those_of_scikit_learn(command, table):
    frame, eta, rng = table
    X, y = frame[["a", "b"]], np.where(eta + rng.logistic(size=240) > 0, "yes", "no")
    X.assign(y=y).to_csv("t.csv", index=False)
    fit = command("fit t.csv --target y -k 2")[0]
    folds, model = StratifiedKFold(10, shuffle=True, random_state=0), LogisticRegression(C=1e9)
    for key, scoring in {"held_out_accuracy": "accuracy", "held_out_auc": "roc_auc"}.items():
        expected = cross_val_score(model, X, y, cv=folds, scoring=scoring).mean()
        assert fit[key] == pytest.approx(expected, abs=0.01)
