"""Random layouts, and files that are too large or too odd: the samples, or a clear refusal."""

import gzip
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ihte import read
from ihte._files.times.rates import stated_rate

PYTHONS_WORDS = re.compile(
    r"index out of|NoneType|could not convert|invalid literal|tokenizing|object has|not understood"
)
DATES = ["%Y-%m-%d %H:%M:%S", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M", "%y.%m.%d %H:%M", "%Y%m%d%H"]
ABOVE = ["Run 3 of 2024", "# made by a logger, v2.1", "", "Gain: 2", "Operator{0}A", "% 12 34"]
BELOW = ["", "End of data", "Mean{0}1.5", "# done", "Rows: 200"]
NAMES = ["pulse", "Temp #1", "flow (l/min)", "größe", "%RH", "a_b"]


def random_table(rng):
    """The text, the options that a user would know, and the name, samples and step of a channel."""

    def pick(choices):
        return choices[rng.integers(len(choices))]

    delimiter, count = pick([",", ", ", ";", "\t", "|", " ", "    "]), rng.integers(30, 200)
    point = pick(".,") if delimiter in ";\t" else "."
    shape = pick([rng.normal(size=(3, count)), np.sin(rng.random((3, 1)) * np.arange(count) + 1)])
    digits = pick([0, 2, 4])
    values = (shape[: rng.integers(1, 4)] * 50 + pick([0, 500])).round(digits)
    columns = [[f"{v:.{digits}f}".replace(".", point) for v in row] for row in values]
    wanted, names = rng.integers(len(values)), list(rng.choice(NAMES, len(values), replace=False))
    if rng.random() < 0.3:
        values[wanted, row := rng.integers(count)] = np.nan
        columns[wanted][row] = pick(["nan", "n/a", "inf"])
    name, step, options = str(names[wanted]), 0.25, {}
    if (clock := pick(["none", "ms", "dates", "index"])) == "ms":
        names, columns = ["time (ms)", *names], [[str(250 * k) for k in range(count)], *columns]
    elif clock == "dates":
        dates = pd.date_range("2021-04-08 21:00", periods=count, freq="h").strftime(pick(DATES))
        names, columns, step = ["time", *names], [list(dates), *columns], 3600
    else:
        options["fs"] = 4
        if clock == "index":
            names, columns = [pick(["#", "n"]), *names], [list(map(str, range(count))), *columns]
    if rng.random() < 0.3:
        place = rng.integers(1, len(names) + 1)
        names.insert(place, "state")
        columns.insert(place, [pick(["rest", "walk", "B2"]) for _ in range(count)])
    quoted, end = rng.random() < 0.2, pick(["", "", delimiter.strip()])

    def line(cells):
        spaced = delimiter.isspace() and delimiter != "\t"
        return (
            delimiter.join(f'"{c}"' if quoted or (spaced and " " in c) else c for c in cells) + end
        )

    above, below = (
        [pick(lines).format(delimiter) for _ in range(rng.integers(3))] for lines in (ABOVE, BELOW)
    )
    lines = [*above, pick(["", "", "# "]) + line(names), *map(line, zip(*columns, strict=True))]
    text = pick(["\n", "\r\n"]).join([*lines, *below, ""])
    return text.encode(pick(["utf-8", "utf-8-sig", "cp1252"])), options, name, values[wanted], step


def outcome(path, *arguments, **options):
    """The signal, or None after a refusal that names a keyword in our own words."""
    try:
        return read(path, *arguments, **options)
    except ValueError as error:
        message = str(error)
    assert re.search(r"`\w+`", message) and not PYTHONS_WORDS.search(message), message
    return None


def test_a_random_layout_gives_its_samples_or_a_clear_refusal(tmp_path):
    path, refused = tmp_path / "a.txt", 0
    for seed in range(300):
        raw, options, name, x, step = random_table(np.random.default_rng(seed))
        path.write_bytes(raw)
        if (signal := outcome(path, name, **options)) is None:
            refused += 1
            continue
        np.testing.assert_array_equal(signal.x, x, f"seed {seed}")
        np.testing.assert_allclose(np.diff(signal.t), step, err_msg=f"seed {seed}")
    assert refused < 30


def test_a_damaged_table_is_read_or_refused_in_our_own_words(tmp_path):
    path, refused = tmp_path / "a.txt", 0
    for seed in range(300):
        raw, options, *_ = random_table(rng := np.random.default_rng(seed))
        for _ in range(3):
            at = rng.integers(min(len(raw), rng.choice([60, 10_000])))
            raw = (
                raw[:at]
                + bytes(rng.choice(list(b'",;\n#:-(1e '), 2).tolist())
                + raw[at + rng.integers(9) :]
            )
        path.write_bytes(raw)
        refused += outcome(path, 0, **options) is None
    assert 0 < refused < 300


def test_a_packed_file_is_measured_before_it_is_held(tmp_path, monkeypatch):
    for name, size in {"text.read._UNMEASURED": 2**20, "text.read._PIECE": 2**18}.items():
        monkeypatch.setattr(f"ihte._files.{name}", size)
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"1.5\n2.5\n" * 2**19))
    assert read(path, fs=1).x.sum() == 4 * 2**19
    monkeypatch.setattr("ihte._files.channel.MAX_BYTES", 2**25)
    path.write_bytes(path.read_bytes() * 9)
    tracemalloc.start()
    with pytest.raises(ValueError, match="past the size limit"):
        read(path, fs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


@pytest.mark.parametrize("length", [200_000, 600_000])
def test_a_very_long_comment(tmp_path, length):
    comment = f"# rate {'7' * length}"
    assert stated_rate([comment]) is None
    (path := tmp_path / "a.csv").write_text(f"{comment}\n# fs: 4\nv\n" + "1.5\n2.5\n" * 50)
    signal = read(path)
    assert signal.x.size == 100 and signal.t[1] == 0.25


@pytest.mark.parametrize("shape", [(30, 70_000)])
def test_a_table_with_too_many_columns_is_told_so(tmp_path, shape):
    (path := tmp_path / "a.csv").write_text((",".join(["1.5"] * shape[1]) + "\n") * shape[0])
    with pytest.raises(ValueError, match=rf"too many columns \({shape[1]:,}\)"):
        read(path, 0, fs=1)


def test_so_is_an_array(tmp_path):
    np.save(path := tmp_path / "a.npy", np.zeros((1100, 1200), np.int8))
    with pytest.raises(ValueError, match=r"too many columns \(1,100\)"):
        read(path, 0, fs=1)
