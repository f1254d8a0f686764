import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.report import Report
from deghost_cli.segy.inputs import read_wavelets
from deghost_cli.tables.guns import read_guns

GUNS = [[-7.5, 0, 6], [7.5, 2.25, 9]]


@pytest.mark.parametrize(
    "content",
    [
        b"gun,x,y,z\nA,-7.5,0,6\nB,7.5,2.25,9\nTotal,0,2.25,15",
        b"-7.5 0 6\n7.5 2.25 9",
        b"x,y,depth\r\n-7.5,0,6\r\n7.5,2.25,9\r\n,,\r\n",
        "\ufeffx;y;z\n-7,5;0;6\n7,5;2,25;9\n".encode(),
        "x\ty\tdepth\n-7.5\t0\t6\n7.5\t2.25\t9\n".encode("utf-16"),
        'Røst, 2026\n\n"Gun","Depth (m)","X (m)","Y (m)"\nA,6,-7.5,0\nB,9,7.5,2.25\n'.encode(
            "cp1252"
        ),
        b"# depth x y\n6 -7.5 0  # port\n9 7.5 2.25\n",
        "\u22127,5 0 6\n7,5 2,25 9\n".encode(),
    ],
    ids=range(8),
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "guns").write_bytes(content)
    assert read_guns(str(tmp_path / "guns")).tolist() == GUNS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y,z\n1,2,3\n1,two,3\n", "line 3: 'two'"),
        ("1,O,3\n1,2,3\n", "line 1: 'O'"),
        ("1 2 3\n\n1 2\n", "line 3: has 2"),
        ("1,2,3\n1,2,-3\n", "line 2: .*positive"),
        ("1;2;3\n1,500;2;3\n", "line 2: .*thousands"),
        ("x,y,z (ft)\n1,2,3\n", "line 1: .*metres"),
        ("1,2,3\nnan,2,3\n", "line 2"),
        ("x,y,z\n#REF!,2,3\n1,2,3\n", "line 2: '#REF!'"),
        ("1,5;2;3\n1.500;2;3\n", "line 2: .*thousands"),
        ("x,y,z\nft,ft,ft\n1,2,3\n", "line 2: .*metres"),
        ("x,y,z\n", "no rows"),
        ("PK\3\4", "CSV"),
    ],
)
def test_a_bad_table_gets_its_line_number(tmp_path, content, words):
    (tmp_path / "guns").write_text(content)
    with pytest.raises(DeghostError, match=words):
        read_guns(str(tmp_path / "guns"))


@pytest.mark.parametrize(
    "content",
    [
        "-0.0005 0\n0 1.25\n0.0005 -0.5\n",
        "-0.5,0\n0,1.25\n0.5,-0.5\n",
        "Far-field pressure against time\nVolume 3090\n3\n dt = 0.5 ms\n-5E-4 0\n0 1.25\n5E-4 -.5",
        "Ship's array\nTime ms  Amplitude bar m\n-------\n-0.5 0\n0 1.25\n0.5 -0.5\n",
        "# t (us)  p (bar-m)\n-500 0\n0 1.25\n500 -0.5\n",
        "Sample;Amplitude;Time\n;bar m;ms\n1;0,000;-0,500\n2;1,250;0,000\n3;-0,500;0,500\n",
    ],
    ids=range(6),
)
def test_signatures_as_modelling_programs_write_them(tmp_path, content):
    (tmp_path / "gun").write_text(content)
    wavelets = read_wavelets(str(tmp_path / "gun"), Report())
    assert wavelets.data.tolist() == [[0, 1.25, -0.5]]
    assert (wavelets.dt, wavelets.delay) == pytest.approx((5e-4, -5e-4))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0 1\n1 2\n2 1\n4 0\n5 0\n", "line 4: .*even steps"),
        ("0 1\n0 2\n", "even steps"),
        ("0 O.5\n1 2\n2 1\n", "line 1: 'O.5'"),
        ("t,p\nnan,1\n1,2\n2,1\n", "line 2: 'nan'"),
        ("time (s),p\n0,1\n2,1\n", "too long"),
        ("0 0\n1 0\n", "zero"),
        ("0.1\n0.5\n0.2\n", "no times.*sample interval"),
    ],
)
def test_a_bad_signature_table(tmp_path, content, words):
    (tmp_path / "gun").write_text(content)
    with pytest.raises(DeghostError, match=words):
        read_wavelets(str(tmp_path / "gun"), Report())
