"""Scans in the layouts and with the flaws that they come with."""

import h5py
import numpy as np
import pytest
from problems import psnr, relative_error

from bench.images import centred_image, centred_kspace, coil_maps, line_mask, simulated_scan
from bench.peers.bart import root_sum_of_squares
from lrgreedy import reconstruct
from lrgreedy._cli.commands import run
from lrgreedy._cli.files import Output, read_array
from lrgreedy._imaging.kspace.masks import regular_acceleration
from lrgreedy.datasets import shepp_logan

N = 96
IMAGE = shepp_logan(N) * (1 + 0.3 * np.sin(np.arange(N) / 5))
LINES = line_mask((N, N), (1, 2), 20)[0]


@pytest.fixture(scope="module")
def full():
    """With coils first."""
    return np.moveaxis(simulated_scan(IMAGE, 6, 0.002), -1, 0)


def score(result, full):
    return psnr(result.x, root_sum_of_squares(np.moveaxis(full, 0, -1)))


@pytest.mark.parametrize("centered", [True, False])
@pytest.mark.parametrize("cut", [(36, 0), (0, 25), (12, 36)])
def test_an_echo_off_the_centre_is_found(full, cut, centered):
    kspace = (full * LINES)[:, cut[0] :, cut[1] :]
    shift = [
        length // 2 - (N // 2 - lost) for length, lost in zip(kspace.shape[1:], cut, strict=True)
    ]
    expected = reconstruct(np.roll(kspace, shift, (1, 2)), coil_axis=0).x
    order = (lambda a, axes: a) if centered else np.fft.ifftshift
    result = reconstruct(order(kspace, (1, 2)), coil_axis=0, centered=centered)
    assert relative_error(result.x, order(expected, (0, 1))) < 5e-3
    images = result.coil_images if centered else np.fft.fftshift(result.coil_images, (1, 2))
    known = kspace != 0
    assert relative_error(centred_kspace(images, (1, 2))[known], kspace[known]) < 1e-5


def test_masks_broadcast_and_frames_share_their_maps(full):
    expected = reconstruct(full * LINES, coil_axis=0).x
    for mask in LINES, LINES[None], LINES[None, None]:
        assert np.array_equal(reconstruct(full, mask, coil_axis=0).x, expected)
    maps, frames = np.moveaxis(coil_maps((N, N), 6), -1, 0), np.stack([full, 2 * full])
    for given in maps, maps[None], np.stack([maps, 0 * maps], axis=-1):
        result = reconstruct(frames, LINES, coil_axis=1, slice_axis=0, sensitivities=given)
        assert psnr(result.x[1] / 2, expected) > 40


@pytest.mark.parametrize("part", [np.s_[..., 36:60], np.s_[:, 30:62, 40:60], np.s_[:]])
def test_a_reference_scan_stands_in_for_the_block(full, part):
    reference = 1e-5 * np.moveaxis(simulated_scan(np.sqrt(IMAGE), 6, 0.002), -1, 0)[part]
    kspace = full * (np.arange(N) % 2 == 1)
    assert score(reconstruct(kspace, coil_axis=0, calibration=reference), full) > 40
    stack = reconstruct(kspace[None], coil_axis=1, slice_axis=0, calibration=reference)
    assert stack.x.shape == (1, N, N)


@pytest.mark.parametrize(
    ("part", "options", "message"),
    [
        (np.s_[:4], {}, "its 6 coils"),
        (np.s_[..., 46:50], {}, "no block of at least"),
        (np.s_[:], {"method": "tv"}, "takes no calibration"),
        (np.s_[:], {"sensitivities": np.ones((6, N, N))}, "not both"),
    ],
)
def test_a_bad_reference_is_named(full, part, options, message):
    with pytest.raises(ValueError, match=message):
        reconstruct(full * LINES, coil_axis=0, calibration=full[part], **options)


def test_pairs_are_taken_for_complex_numbers(full):
    kspace = full * LINES
    with pytest.warns(RuntimeWarning, match="real and imaginary parts"):
        result = reconstruct(
            np.stack([full.real, full.imag], -1), LINES[None, None, :, None], coil_axis=-4
        )
    assert np.array_equal(result.x, reconstruct(kspace, coil_axis=0).x)


def test_what_is_not_a_grid_of_frequencies_is_named(full):
    with pytest.warns(RuntimeWarning, match="looks like images"):
        reconstruct(centred_image(full, (1, 2)), coil_axis=0)
    stack = np.stack([gain * full for gain in (1, 1.2, 0.9)]) * LINES
    with pytest.warns(RuntimeWarning, match="pass slice_axis=0"):
        reconstruct(stack, coil_axis=1, method="zero-filled")
    with pytest.raises(ValueError, match=r"coil_axis.*slice_axis"):
        reconstruct(stack)
    turns = np.exp(1j * np.arange(20) * np.pi / 10)
    out, through = (np.linspace(start, 45, 120)[:, None] * turns for start in (0, -45))

    def along(path):
        return full[:, 48 + np.round(path.real).astype(int), 48 + np.round(path.imag).astype(int)]

    with pytest.raises(ValueError, match="spiral or radial"):
        reconstruct(along(out), coil_axis=0)
    with pytest.warns(RuntimeWarning, match="spiral or radial"):
        reconstruct(along(through), coil_axis=0)


@pytest.mark.parametrize("size", [0.2, 5])
def test_a_spike_is_taken_out(full, size):
    kspace = full * LINES
    expected = score(reconstruct(kspace, coil_axis=0), full)
    kspace[:, 80, 70] += size * np.abs(full).max(axis=(1, 2))
    with pytest.warns(RuntimeWarning, match="1 spike"):
        result = reconstruct(kspace, coil_axis=0)
    assert score(result, full) > expected - 0.5
    assert result.misfit == pytest.approx(np.linalg.norm(kspace[:, 80, 70]), rel=1e-3)


def test_a_shutter_is_no_acceleration():
    shutter = np.hypot(*np.ogrid[-64:64, -64:64]) <= 64
    for steps, fold in ((2, 2), 4), ((1, 3), 3), ((2, 3), 6):
        assert (
            regular_acceleration(np.fft.ifftshift(line_mask((128, 128), steps) & shutter)) == fold
        )


def test_a_pulsating_vessel_leaves_no_ghost_in_the_air(data):
    full = centred_kspace(read_array(f"{data}/mri/head.mat:data"), (0, 1)).astype(np.complex64)
    result = reconstruct(full * line_mask((256, 256), (1, 2))[..., None], coil_axis=2)
    assert psnr(result.x, root_sum_of_squares(full)) > 48.7  # BART's figure


def test_the_command_knows_the_layouts_of_files(full, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stack = np.stack([full, 1.2 * full, full]) * LINES
    with h5py.File("scan.h5", "w") as file:
        file["kspace"], file["ismrmrd_header"], file["mask"] = stack, "<xml/>", LINES
    np.save("stack.npy", stack)
    expected = reconstruct(stack, coil_axis=1, slice_axis=0).x
    for line in "scan.h5", "scan.h5:kspace --mask scan.h5:mask", "stack.npy --coil-axis 1":
        assert run(["reconstruct", *line.split(), "-o", "x.npy"]) == 0
        assert np.array_equal(np.load("x.npy"), expected)

    Output("k.cfl").write_array(stack.transpose(2, 3, 1, 0).reshape(N, N, 1, 6, *[1] * 9, 3))
    assert run(["reconstruct", "k", "-o", "x.cfl", "--method", "zero-filled"]) == 0
    assert read_array("x").shape == (N, N, *[1] * 11, 3)

    with h5py.File("raw.h5", "w") as file:
        file["dataset/data"] = np.zeros(3, [("head", "i4"), ("traj", "f4"), ("data", "f4")])
    (tmp_path / "meas.dat").write_bytes(bytes([0, 0, 0, 0, 2, 0, 0, 0]) + bytes(100))
    for name, converter in ("raw.h5", "ISMRMRD"), ("meas.dat", "bart twixread"):
        assert run(["reconstruct", name, "-o", "x.npy"]) == 1
        assert converter in capsys.readouterr().err
