import pickle
import re

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from lrgreedy._cli.files import Output, read_array

TABLE = np.array([[1.5, -2, 0.25], [1234.5, 5e-3, 6]])
CLEAN = "1.5,-2,0.25\n1234.5,5e-3,6\n"


@pytest.fixture
def read(tmp_path):
    def from_content(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_array(str(tmp_path / name), **options)

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"\u00b5 in \u00b0C\n{CLEAN}".encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n")),
        *(CLEAN.replace(",", gap) for gap in ("\t", " ", "   ", ", ", ";", " | ")),
        *(CLEAN.replace(",", gap).replace(".", ",") for gap in (";", "\t", " ")),
        CLEAN.replace("-", "\u2212").replace("e", "D"),
        "Run 7 of 2024\n\na,b,c\n" + CLEAN,
        "# a comment\n" + CLEAN.strip(),
        "sep=;\n1,5;-2;0,25\n1.234,5;0,005;6",
        '"1.5","-2","0.25"\n"1,234.5","0.005","6"',
        ",0,1,2\n0,1.5,-2,0.25\n1,1234.5,5e-3,6\n",
        "0,1,2\n1.5,-2.0,0.25\n1234.5,0.005,6.0\n",
        '"","V1","V2","V3"\n"1",1.5,-2,0.25\n"2",1234.5,5e-3,6\n',
    ],
)
def test_tables_as_people_save_them(read, content):
    assert np.array_equal(read(content), TABLE)


@pytest.mark.parametrize(
    "content",
    [
        "1+2i,-3.5i\n4,5-1e-1i",
        "(1+2j) (0-3.5j)\n(4+0j) (5-0.1j)",
        "1 + 2i  0 - 3.5i\n4  5 - 0.1i",
        "i;j\n1+2i;-3,5i\n4;5-0,1i",
    ],
)
def test_complex_numbers(read, content):
    assert np.array_equal(read(content), [[1 + 2j, -3.5j], [4, 5 - 0.1j]])


def test_columns_of_text_are_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="column [15] .* holds text"):
        table = read("name,a,b,c,note\nfirst,1.5,-2,0.25,\nsecond,1234.5,5e-3,6,checked\n")
    assert np.array_equal(table, TABLE)


def test_a_column_with_decimal_commas(read):
    assert read("y\n1,5\n-0,25\n", maybe_vector=True).tolist() == [[1.5], [-0.25]]
    assert read("1,5\n2,25\n", decimal=",").tolist() == [[1.5], [2.25]]
    assert read("1,5\n2,25\n").tolist() == [[1, 5], [2, 25]]
    with pytest.raises(ValueError, match="line 1: '1,5' is ambiguous"):
        read("1,5\n2,25\n", maybe_vector=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,3\n\n4,5\n", "line 3 has 2 values, but line 1 has 3"),
        ("1,,3\n4,5,6\n", "line 1, column 2: the value is missing"),
        ("1,oops,3\n4,5,6\n", "line 1, column 2: 'oops'"),
        ("a,b\n1,\n2,\n", "line 2, column 2: the value is missing"),
        ("NA\n1\n2\n", "line 1, column 1: 'NA'"),
        ("1\n#N/A\n2\n", "line 2, column 1"),
        ("1\n(2.5)\n", "line 2, column 1"),
        ("1\n1_0\n", "line 2, column 1"),
        ("1\ninf\n", "line 2, column 1"),
        ("1,234\t2\n3\t4\n", "line 1: '1,234' is ambiguous"),
        ("1,5;2\n3;4.25\n", "line 2: '4.25' has another decimal mark"),
        ("1,5;2\n3;4.250\n", "line 2: '4.250' is ambiguous"),
        ("", "holds no table"),
        (b"\x01\x02\x03", "is neither text"),
        (pickle.dumps(TABLE), "holds pickled"),
    ],
)
def test_doubt_is_an_error_with_file_and_line(read, content, message):
    with pytest.raises(ValueError, match=re.escape(f"table.csv: {message}")):
        read(content)


@pytest.mark.parametrize("suffix", [".npy", ".mat", ".cfl", ".csv"])
@pytest.mark.parametrize("factor", [1, 1 - 2j])
def test_what_is_written_reads_back(tmp_path, suffix, factor):
    file = str(tmp_path / f"x{suffix}")
    Output(file).write_array(TABLE * factor)
    assert np.allclose(
        read_array(file), TABLE * factor, rtol=1e-7 if suffix == ".cfl" else 0, atol=0
    )
    assert {path.stem for path in tmp_path.iterdir()} == {"x"}


SAVERS = {
    "a.npy": np.save,
    "a.npz": lambda path, a: np.savez(path, only=a),
    "b.npz": lambda path, a: sparse.save_npz(path, sparse.csr_array(a)),
    "a.mat": lambda path, a: scipy.io.savemat(path, {"only": a, "note": "text"}),
    "b.mat": lambda path, a: scipy.io.savemat(
        path, {"s": {"f": sparse.csc_array(a)}}, do_compression=True
    ),
    "a.mtx": scipy.io.mmwrite,
    "b.mtx": lambda path, a: scipy.io.mmwrite(path, sparse.coo_array(a)),
    "a.cfl": lambda path, a: Output(str(path)).write_array(a),
}


@pytest.mark.parametrize("name", SAVERS)
def test_each_format_is_read_whole_and_refused_if_cut(tmp_path, name):
    array, path = np.arange(1.0, 61).reshape(6, 10) / 4, tmp_path / name
    SAVERS[name](path, array)
    assert np.array_equal(sparse.csr_array(read_array(str(path))).toarray(), array)
    whole = path.read_bytes()
    for kept in (0, 5, len(whole) // 2, len(whole) * 3 // 4):
        path.write_bytes(whole[:kept])
        with pytest.raises(ValueError, match=name):
            read_array(str(path))


def test_headers_that_claim_too_much(tmp_path, read):
    with (tmp_path / "a.npy").open("wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(stream, header)
    (tmp_path / "a.hdr").write_text("# Dimensions\n1000000 1000000\n")
    scipy.io.savemat(tmp_path / "a.mat", {"a": np.ones((3, 5))})
    shapes = (np.array(shape, "<i4").tobytes() for shape in ((3, 5), (10**6, 10**6)))
    for name, content in {
        "a.npy": (tmp_path / "a.npy").read_bytes(),
        "a.cfl": bytes(8),
        "a.mat": (tmp_path / "a.mat").read_bytes().replace(*shapes),
        "a.mtx": "%%MatrixMarket matrix array real general\n1000000 1000000\n1\n",
    }.items():
        with pytest.raises(ValueError, match="header claims"):
            read(content, name)


def test_a_decimal_comma_in_matrix_market_is_not_cut_off(read):
    with pytest.raises(ValueError, match="line 3"):
        read("%%MatrixMarket matrix array real general\n1 1\n1,5\n", "a.mtx")


def test_objects_are_not_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    np.savez(tmp_path / "a.npz", np.array([{}]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(ValueError, match="pickled"):
            read_array(str(tmp_path / name))


def test_one_of_several_arrays_needs_its_name(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"M": TABLE, "y": TABLE.T})
    assert np.array_equal(read_array(f"{tmp_path}/a.mat:y"), TABLE.T)
    for source in ("a.mat", "a.mat:z"):
        with pytest.raises(ValueError, match="M, y"):
            read_array(f"{tmp_path}/{source}")


def test_files_that_matlab_wrote(data):
    pytest.importorskip("h5py")
    folder = data / "matlab"
    assert read_array(f"{folder}/phi_0_4_1089.mat:phi").shape == (43, 1089)
    assert read_array(f"{folder}/mask_20.mat").shape == (256, 256)
    counted = np.arange(1, 25).reshape((3, 1, 4, 2), order="F")
    assert np.array_equal(read_array(f"{folder}/v73_testfile14.mat"), counted)
    struct = f"{folder}/v73_testfile1.mat:data"
    assert read_array(f"{struct}.arr_two_three").tolist() == [[1, 2], [3, 4], [5, 6]]
    assert read_array(f"{struct}.complex_").tolist() == [[2 + 3j]]
    assert read_array(f"{struct}.sparse_").shape == (10, 8)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    output = Output(str(tmp_path / "x.cfl"))
    output.write_array(TABLE)
    with pytest.raises(ValueError, match="too large"):
        output.write_array(np.array([1e300]))
    assert np.allclose(read_array(str(tmp_path / "x")), TABLE)
    assert len(list(tmp_path.iterdir())) == 2
