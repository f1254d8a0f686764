import numpy as np

from tests.support import decibels, header_in, samples_in, shell


def test_a_line_its_signature_and_a_table_of_it(tmp_path):
    run = "deghost designature a.sgy --band 6,12,50,70"
    shell(
        "deghost synth p.sgy --answer a.sgy --side both --channels 24 --shot-count 4 && "
        f"{run} whole.sgy --write-wavelet w.sgy -j2 && {run} piece.sgy --shots 3 -j1 && "
        "deghost wavelet a.sgy bed.sgy --method sea-bed -j1",
        tmp_path,
    )
    whole, written = (samples_in(tmp_path / name) for name in ("whole.sgy", "w.sgy"))
    assert np.array_equal(samples_in(tmp_path / "piece.sgy"), whole[48:72])
    start = header_in(tmp_path / "w.sgy", 109)[2]
    bed = samples_in(tmp_path / "bed.sgy")
    assert abs(written[:, -start // 4 :][:, :250] - bed).max() < 1e-4 * bed.max()
    rows = [f"{start + 4 * n}\t{value}" for n, value in enumerate(written[2])]
    (tmp_path / "w.txt").write_text("\n".join(["Time (ms)\tAmplitude", *rows]))
    shell(f"{run} again.sgy --wavelet w.txt --shots 3 -j1", tmp_path)
    assert decibels(whole[48:72], samples_in(tmp_path / "again.sgy")) > 60
    assert "four rising" in shell(f"{run} x.sgy --band 9,5,50,70", tmp_path, 2).stderr
