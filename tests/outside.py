"""Published regression problems, read from the folder of outside data."""

import pandas as pd

HITTERS_FORWARD = [
    36179679, 30646560, 29249297, 27970852, 27149899,
    26194904, 25954217, 25159234, 24814051, 24500402,
]  # fmt: skip
HITTERS_BEST = [*HITTERS_FORWARD[:6], 25906548, 25136930, *HITTERS_FORWARD[8:]]


def _table(data, name, target, drop):
    frame = pd.read_csv(data / "regression" / name).dropna()
    frame = frame.drop(columns=[c for c in frame if c in drop or c.startswith("Unnamed")])
    return pd.get_dummies(frame.drop(columns=target), drop_first=True).astype(float), frame[target]


def hitters(data):
    return _table(data, "Hitters.csv", "Salary", [])


def credit(data):
    return _table(data, "Credit.csv", "Balance", ["ID"])


def prostate(data):
    return _table(data, "prostate.csv", "lpsa", ["id", "train"])


def centred(X, y):
    return X - X.mean(), y - y.mean()
