"""Files that claim too much, and outputs that would do harm."""

import os
import struct
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

from lrgreedy._cli.commands import run
from lrgreedy._cli.files import Output, read_array


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scipy.io.savemat("p.mat", {"M": np.eye(3), "y": np.ones((3, 1))})
    return tmp_path


def solve(*more):
    return run(["solve", "p.mat:M", "p.mat:y", "-k", "1", *more])


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_output_never_replaces_an_input(link, capsys):
    if link:
        link("p.mat", "x.mat")
    assert solve("-o", "x.mat" if link else "./p.mat") == 1
    assert "would replace p.mat" in capsys.readouterr().err
    assert read_array("p.mat:M").shape == (3, 3)


def test_nor_another_output_or_half_of_a_pair():
    assert solve("-o", "x.png", "--plot", "x.png") == 1
    Output("k.cfl").write_array(np.ones((4, 4)))
    assert run(["reconstruct", "k", "-o", "k.cfl"]) == 1


def test_an_output_keeps_the_permissions_of_what_it_replaces(folder):
    (folder / "x.csv").touch(0o600)
    assert solve("-o", "x.csv") == 0
    assert (folder / "x.csv").stat().st_mode & 0o777 == 0o600


def test_a_loop_of_links_is_an_error(folder, capsys):
    (folder / "x.csv").symlink_to("x.csv")
    assert solve("-o", "x.csv") == 1
    assert "cannot be written" in capsys.readouterr().err


def test_sizes_within_a_struct_are_checked_or_never_used(folder):
    scipy.io.savemat(
        "s.mat", {"s": {"M": np.eye(2), "c": np.ones((3, 7), object), "a": np.ones((3, 7))}}
    )
    data = (folder / "s.mat").read_bytes()
    (folder / "s.mat").write_bytes(
        data.replace(struct.pack("<ii", 3, 7), struct.pack("<ii", 10**6, 10**6))
    )
    assert read_array("s.mat:s.M").tolist() == [[1, 0], [0, 1]]
    with pytest.raises(ValueError, match="header claims"):
        read_array("s.mat:s.a")


def test_a_matlab_object_beside_the_arrays_does_no_harm(folder):
    body = (
        struct.pack("<4I", 6, 8, 17, 0)
        + struct.pack("<HH4s", 1, 4, b"note")
        + struct.pack("<HH4s", 1, 4, b"MCOS")
    )
    with (folder / "p.mat").open("ab") as stream:
        stream.write(struct.pack("<II", 14, len(body)) + body)
    assert solve() == 0


@pytest.mark.parametrize(
    "layout", ["array real symmetric\n2 900\n1\n2\n3", "coordinate real hermitian\n2 900 1\n1 1 1"]
)
def test_a_symmetric_matrix_must_be_square(folder, layout):
    (folder / "a.mtx").write_text(f"%%MatrixMarket matrix {layout}\n")
    with pytest.raises(ValueError, match="not square"):
        read_array("a.mtx")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_a_text_file_over_the_limit_is_refused_under_a_cap_on_memory(folder):
    with (folder / "big.csv").open("wb") as stream:
        stream.truncate(3 * 10**9)
    command = f"ulimit -v 2000000; '{sys.executable}' -m lrgreedy solve big.csv p.mat:y -k 1"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
    assert "the limit for a text file is 1/20 of the memory, 102 MB" in done.stderr
