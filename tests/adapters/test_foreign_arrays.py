"""Masks, data frames and operators of other libraries."""

import dask.array
import numpy as np
import pandas as pd
import pytest

import lrgreedy
from lrgreedy.dask import encode
from lrgreedy.sklearn import GreedyCoder, GreedyRegressor

MASKED = np.ma.masked_equal([[1.0], [-9999.0], [0.0]], -9999)


@pytest.mark.parametrize("y", [MASKED, list(MASKED), dask.array.from_array(MASKED, asarray=False)])
@pytest.mark.parametrize(
    "call",
    [
        lambda y: lrgreedy.iolsr(np.eye(3), y, 1),
        lambda y: encode(np.eye(3), y, 1).compute(),
        lambda y: GreedyRegressor().fit(np.eye(3), y),
    ],
)
def test_masked_entries_are_never_used(call, y):
    with pytest.raises(ValueError, match="masked entries"):
        call(y)


def test_nor_by_the_coder():
    with pytest.raises(ValueError, match="masked entries"):
        GreedyCoder(np.eye(3)).transform(MASKED.T)


def test_encode_takes_data_frames():
    frame = pd.DataFrame(np.eye(2))
    assert np.allclose(encode(frame, frame, 1, weights=frame + 1).compute(), np.eye(2))


def test_an_operator_that_is_linear_over_the_reals_only_is_named():
    operator = pytest.importorskip("pylops").signalprocessing.FFT(40, real=True)
    with pytest.raises(TypeError, match="clinear=False"):
        lrgreedy.iolsr(operator, operator @ np.ones(40), 2)
