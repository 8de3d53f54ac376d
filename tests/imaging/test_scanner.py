"""Several coils, sampled as scanners do."""

import shutil

import numpy as np
import pytest
from problems import gaussian, psnr, relative_error

from bench.images import (
    brain_slice,
    centred_kspace,
    coil_maps,
    folded,
    line_mask,
    random_lines,
    simulated_scan,
    variable_density,
)
from bench.peers.bart import completed, espirit, espirit_maps, root_sum_of_squares
from lrgreedy import reconstruct
from lrgreedy._cli.commands import run
from lrgreedy._cli.files import Output, read_array
from lrgreedy._imaging.kspace.masks import regular_acceleration
from lrgreedy.datasets import radial_mask, shepp_logan

needs_bart = pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
SHAPE = (96, 81)


@pytest.fixture(scope="module")
def anatomy():
    return brain_slice()[32:224:2, 47:209:2]


@pytest.fixture(scope="module")
def scan(anatomy):
    return simulated_scan(anatomy, 8, 0.003)


def score(full, mask, **options):
    result = reconstruct(full * mask[..., None], coil_axis=-1, **options)
    return psnr(result.x, root_sum_of_squares(full))


@needs_bart
@pytest.mark.parametrize(
    ("steps", "sets"), [((2, 1), 1), ((1, 3), 1), ((4, 1), 1), ((2, 2), 1), ((1, 2), 2)]
)
def test_a_real_scan_is_ahead_of_bart(data, steps, sets):
    full = read_array(str(data / "mri/full.cfl"))[0]
    full = folded(full, 1) if sets == 2 else full
    mask = line_mask(full.shape[:2], steps)
    kspace = full * mask[..., None]
    peer = espirit(kspace, espirit_maps(kspace, sets), "-R W:6:0:0.005 -i 60")
    assert score(full, mask) > psnr(peer, root_sum_of_squares(full))


@needs_bart
def test_a_head_wider_than_the_field_of_view_predicts_held_out_lines(data):
    kspace = read_array(str(data / "mri/smallfov.cfl"))[0]
    held = [40, 54, 66, 102, 112, 126]
    fewer = kspace.copy()
    fewer[:, held] = 0
    ours = centred_kspace(reconstruct(fewer, coil_axis=2).coil_images, (0, 1))
    peer = completed(fewer, espirit_maps(fewer, 2), "-R W:6:0:0.005 -i 60")
    errors = [relative_error(found[:, held], kspace[:, held]) for found in (ours, peer)]
    assert errors[0] < min(errors[1], 0.5)


@pytest.mark.parametrize(
    "mask",
    [
        line_mask(SHAPE, (3, 1), 16, offset=1),
        line_mask(SHAPE, (1, 4), 16, offset=3),
        line_mask(SHAPE, (2, 2), 16),
        line_mask(SHAPE, (1, 2), 16) & (np.arange(SHAPE[1]) > 20),
        random_lines(SHAPE, 0, 0.3, 16),
        random_lines(SHAPE, 1, 0.45, 4),
        variable_density(SHAPE, 4),
    ],
)
def test_auto_is_as_good_as_any_method(scan, mask):
    others = max(score(scan, mask, method=method) for method in ("dct", "relaxed", "sense"))
    assert score(scan, mask) > max(others - 0.5, score(scan, mask, method="zero-filled") + 6)


def test_held_out_samples_decide_for_an_image_of_few_edges():
    full, mask = simulated_scan(shepp_logan(64), 4, 0.001), np.fft.fftshift(radial_mask(64, 20))
    assert score(full, mask) > score(full, mask, method="sense") + 10


@pytest.mark.parametrize("coils", [4, 32])
def test_a_folded_image_gets_a_second_set(anatomy, coils):
    full = folded(simulated_scan(anatomy, coils, 0.001), 1, 0.7)
    assert score(full, line_mask(full.shape[:2], (1, 2), 20)) > 42


def test_scale_order_threads_and_dead_coils_do_not_matter(scan):
    kspace = scan * line_mask(SHAPE, (1, 3), 16)[..., None]
    before = kspace.copy()
    plain = reconstruct(kspace, coil_axis=2, threads=1)
    assert np.array_equal(kspace, before)
    assert (plain.method, plain.x.dtype) == ("sense", np.float32)
    known = kspace != 0
    assert relative_error(centred_kspace(plain.coil_images, (0, 1))[known], kspace[known]) < 1e-6
    huge = reconstruct(kspace.astype(complex) * 1e200, coil_axis=2, threads=3)
    assert relative_error(huge.x / 1e200, plain.x) < 1e-3
    corner = reconstruct(np.fft.ifftshift(kspace, (0, 1)).T, coil_axis=0, centered=False)
    assert relative_error(np.fft.fftshift(corner.x.T), plain.x) < 5e-3
    dead = reconstruct(np.concatenate([0 * kspace[..., :5], kspace], axis=2), coil_axis=2)
    assert relative_error(dead.x, plain.x) < 1e-3


def test_given_maps_need_no_calibration_block(scan):
    mask, maps = line_mask(SHAPE, (1, 3), 0, offset=2), coil_maps(SHAPE, 8)
    assert score(scan, mask, sensitivities=1e-30 * maps) > 36
    assert score(scan, mask, sensitivities=np.stack([maps, 0 * maps], axis=-1)) > 36


@needs_bart
def test_the_command_takes_the_maps_of_ecalib(scan, tmp_path, monkeypatch):
    kspace = scan * line_mask(SHAPE, (1, 2))[..., None]
    monkeypatch.chdir(tmp_path)
    maps = espirit_maps(kspace, 2)
    for slices in (1, 2):
        for name, array in {"k": kspace[None, ..., None], "maps": maps}.items():
            stack = np.repeat(array.reshape(*array.shape, *[1] * 9), slices, axis=13)
            Output(f"{name}.cfl").write_array(stack)
        assert run(["reconstruct", "k", "--sensitivities", "maps", "-o", "x.npy"]) == 0
        assert psnr(np.load("x.npy").reshape(*SHAPE, -1)[..., -1], root_sum_of_squares(scan)) > 42


@pytest.mark.parametrize("steps", [(1, 2, 2), (3, 1, 1), None])
def test_a_volume(anatomy, steps):
    volume = anatomy[::2, ::2, None] * np.sin(np.linspace(0, 3, 28))
    full = simulated_scan(volume, 6, 0.002)
    mask = line_mask(volume.shape, steps, 14) if steps else variable_density(volume.shape, 3)
    assert score(full, mask) > score(full, mask, method="zero-filled") + 6


def test_a_stack_equals_its_slices(scan, capsys):
    masks = [line_mask(SHAPE, (1, 2), offset=offset) for offset in (0, 1)]
    slices = [scan * masks[0][..., None], 3 * scan[::-1] * masks[1][..., None], 0 * scan]
    stack = reconstruct(np.stack(slices, axis=3), coil_axis=2, slice_axis=3, progress=True)
    assert "3/3" in capsys.readouterr().err
    assert stack.coil_images.shape == (*SHAPE, 8, 3)
    assert np.array_equal(stack.x[..., 1], reconstruct(slices[1], coil_axis=2).x)
    assert not stack.x[..., 2].any()


def test_channels_that_are_not_coils_get_another_method():
    images = gaussian(np.random.default_rng(0), (48, 48, 3), complex)
    kspace = centred_kspace(images, (0, 1)) * variable_density((48, 48), 1.5)[..., None]
    kspace /= 1 + np.hypot(*np.ogrid[-24:24, -24:24])[..., None] ** 4 / 16**4
    assert reconstruct(kspace, coil_axis=2).method != "sense"


@pytest.mark.parametrize(
    ("coils", "mask", "options", "message"),
    [
        (1, line_mask(SHAPE, (1, 2)), {}, "single coil.*expect ghosts"),
        (8, line_mask(SHAPE, (2, 1), 0), {}, "no calibration block.*expect a folded image"),
        (2, line_mask(SHAPE, (4, 1)), {}, "more acceleration than 2 coils"),
        (8, line_mask(SHAPE, (2, 1)), {"sensitivities": coil_maps(SHAPE, 8)[::-1]}, "do not fit"),
    ],
)
def test_what_cannot_be_unfolded_warns(scan, coils, mask, options, message):
    with pytest.warns(RuntimeWarning, match=message) as caught:
        score(scan[..., :coils], mask, **options)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensitivities": np.ones((81, 96, 8))}, r"shape of kspace, \(96, 81, 8\)"),
        ({"sensitivities": np.full((*SHAPE, 8), np.nan)}, "NaN"),
        ({"sensitivities": np.ones((*SHAPE, 8)), "method": "tv"}, "takes no sensitivities"),
        ({"slice_axis": 2}, "same axis"),
        ({"mask": line_mask(SHAPE, (2, 1), 0, offset=1)}, "no calibration block"),
    ],
)
def test_bad_input_is_named(scan, options, message):
    with pytest.raises(ValueError, match=message):
        reconstruct(scan, coil_axis=2, **options)


def test_only_regular_masks_count_as_regular():
    def fold(mask):
        return regular_acceleration(np.fft.ifftshift(mask))

    assert [fold(line_mask((128, 90), steps)) for steps in [(1, 3), (5, 1), (2, 2)]] == [3, 5, 4]
    irregular = [random_lines((64, 128), 1, 0.3, seed=seed) for seed in range(20)]
    irregular += [np.fft.fftshift(radial_mask(128, lines)) for lines in (2, 8, 60)]
    assert {fold(mask) for mask in irregular} == {1}
