"""The plans that tests force on the core. Those marked `every_plan` take the fixture `plan`."""

import pytest

from lrgreedy import _core


def _only(*names):
    return {name: name in names for name in _core.paths}


PLANS = {
    "as planned": {},
    "general": _only(),
    "compact": _only(
        "beam",
        "local_fit",
        "compact_fit",
        "direct_products",
        "threads",
        "spread_runs",
        "masked_rows",
    ),
    "look ahead": _only(
        "gram_groups", "widen", "compact_fit", "look_ahead", "slabs", "skip_refinement", "transpose"
    ),
    "together": _only("fetch_together", "look_ahead", "direct_products", "slabs", "threads"),
    "screened": _only("screening", "direct_products"),
    "rough": _only("rough_fit", "in_step", "compact_fit", "threads", "widen"),
    "strips": _only("gram_groups", "widen", "whole_gram", "transpose", "beam"),
    "panels": _only("whole_gram", "panels", "compact_fit", "threads", "spread_runs"),
    "slabs": _only("whole_gram", "gram_by_slabs"),
    "narrow": _only("whole_gram", "gram_by_slabs", "narrow_gram", "compact_fit"),
    "qr": _only("qr_fit"),
    "reduced qr": _only("qr_fit", "qr_reduction", "threads", "spread_runs"),
}
every_plan = pytest.mark.parametrize("plan", PLANS.values(), ids=list(PLANS), indirect=True)
