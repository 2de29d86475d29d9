"""A matrix in a text file, however it was saved."""

from fractions import Fraction

import pytest
from model_files import RNN, load, refusal

A = ((Fraction(1, 2), Fraction(-5, 4)), (Fraction(3, 1000), Fraction(2)))


def read(folder, text, key="A", encoding="utf-8"):
    (folder / "m.csv").write_bytes(text.encode(encoding))
    document = load(folder, RNN | {key: "m.csv"}).document
    return tuple(tuple(map(Fraction, row)) for row in document[key])


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25\n0.003,2",
        "0.5, -1.25\r\n\r\n3e-3 , +2\r\n,\r\n",
        "0.5,-1.25,\r0.003,2,\r",
        '"0.5","-1.25"\n"0.003","2"\n',
        '"0,5","-1,25"\n"0,003","2"\n',
        "0,5;-1,25\n0,003;2\n",
        "sep=;\n0,5;-1,25\n3,0E-03;2\n",
        "0.5;-1.25\n0.003;2\n",
        "0.5\t-1.25\n0.003\t2\n",
        "0,5\t-1,25\n0,003\t2\n",
        "   5.0e-01  -1.25e+00\n   3.0D-03   2.0e+00\n",
        "0,5 -1,25\n0,003 2\n",
        "0.5\t -1.25\n0.003 2\n",
        "1/2,\N{MINUS SIGN}1.25\n.003,2.\n",
        "Weights of layer 1, exported 2024\n\nx1,x2\n0.5,-1.25\n0.003,2\n",
        "Layer 1\n0.5 -1.25\n0.003 2\n",
        "2024-05-01 export\n0.5,-1.25\n0.003,2\n",
        "# made by savetxt\n0.5 -1.25\n0.003 2\n# end\n",
        ",0,1\n0,0.5,-1.25\n1,0.003,2\n",
        ",angle,rate\nangle,0.5,-1.25\nrate,0.003,2\n",
        "state,angle,rate\nangle,0.5,-1.25\nrate,0.003,2\n",
        "x1,0.5,-1.25\nx2,0.003,2\n",
        "a,b,remark\n0.5,-1.25,checked\n0.003,2,not yet\n",
        ",,\n,0.5,-1.25\n,0.003,2\n",
    ],
)
def test_layouts_give_the_same_matrix(tmp_path, text):
    assert read(tmp_path, text) == A


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850"])
def test_encodings_give_the_same_matrix(tmp_path, encoding):
    assert read(tmp_path, "Zustände;°C\n0,5;-1,25\n0,003;2\n", encoding=encoding) == A


def test_skipped_labels_are_announced(tmp_path, caplog):
    read(tmp_path, "0.5,-1.25\n0.003,2")
    assert not caplog.text
    read(tmp_path, "x2,x1\n0.5,-1.25\n0.003,2")
    assert "the 2x2 numbers from line 2 on are read in file order" in caplog.text


def test_the_shape_decides_between_a_decimal_comma_and_two_columns(tmp_path):
    assert read(tmp_path, "0,5\n1,25\n") == ((0, 5), (1, 25))
    assert read(tmp_path, "0,5\n1,25\n", "B_sigma") == ((Fraction(1, 2),), (Fraction(5, 4),))
    assert read(tmp_path, "0,0\n1,0\n", "B_sigma") == ((0,), (1,))
    assert read(tmp_path, "0,05\n1\n", "B_u") == ((Fraction(1, 20),), (1,))
    assert read(tmp_path, "1,0\n0,1\n", "B_u") == ((1, 0), (0, 1))
    assert "is ambiguous" in refusal(read, tmp_path, "0,5\n1,25\n", "B_u")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5,1\n2.5\n", "ragged: line 2"),
        ("0.5,,1\n1,2,3\n", "line 1: a cell is empty"),
        ("nan,1\n1,2\n3,4.5\n", "line 1: a cell is nan"),
        ("#N/A,1\n1,2\n3,4.5\n", 'line 1: a cell is "#N/A"'),
        ("O.5,1\n1,2\n3,4.5\n", 'line 1: a cell is "O.5"'),
        ("oops,1\n1,2\n3,4.5\n", 'line 1: a cell is "oops"'),
        ("1,2.5\nx,y\n3,4\n", "line 2"),
        ("1.234,5;1\n1;2\n", "both decimal points and commas"),
        ("1,234\t1\n1\t2\n", "thousands separator"),
        ("1.5,nan\n2.5,nan\n", "line 1: a cell is nan"),
        ("a,b\n", "no row of numbers"),
        ("\n\n", "no numbers"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS pointer"),
    ],
)
def test_a_damaged_or_ambiguous_file_is_refused(tmp_path, text, message):
    error = refusal(read, tmp_path, text)
    assert '"A" ("m.csv")' in error
    assert message in error


def test_skipped_labels_reach_the_notes(tmp_path):
    (tmp_path / "m.csv").write_text("x2,x1\n0,1\n0.003,2.0")
    (note,) = load(tmp_path, RNN | {"A": "m.csv"}).notes
    assert note.startswith('"m.csv": labels were skipped')


@pytest.mark.parametrize(
    ("key", "text", "rows", "note"),
    [
        ("A", "0,1\n0.5,0.25\n3,4\n", 2, "skipped as the header"),
        ("B_sigma", "0\n0.5\n0.25\n", 2, "skipped as the header"),
        ("C_m", "0;1\n1,0;0,1\n", 1, "skipped as the header"),
        ("C_m", "Outputs\n0,1\n1.0,0.1\n", 1, "skipped as the header"),
        ("C_m", "1,2\n0.5,0.25\n", 2, "delete it if it is a header"),
        ("B_u", "0,0.5\n1,0.25\n", 2, "delete it if it is an index"),
        ("A", "0,1\n-2.0,-3.0\n", 2, None),
        ("B_sigma", "0\n0.1\n", 2, None),
        ("C_m", "0.0,1.0\n1.0,0.1\n", 2, None),
        ("C_m", "0,1\n", 1, None),
    ],
)
def test_a_first_row_that_counts_the_columns(tmp_path, key, text, rows, note):
    (tmp_path / "m.csv").write_text(text)
    model = load(tmp_path, RNN | {key: "m.csv"})
    assert len(model.document[key]) == rows
    assert note in model.notes[-1] if note else not model.notes


@pytest.mark.parametrize("text", ["0,1\n1,0\n", "0,1\n0.5,0.25\n", '"0"\t"1"\n2\t0.5\n'])
def test_a_first_row_is_asked_about_only_if_the_model_reads_either_way(tmp_path, text):
    assert "numbers or the header" in refusal(read, tmp_path, text, "C_m")
    model = load(tmp_path, RNN | {"C": "m.csv", "B_sigma": [[1, 2], [3, 4]]})
    assert model.loop.neurons == 2
    assert "was read as numbers" in model.notes[0]
