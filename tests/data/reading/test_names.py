import pandas as pd
import pytest

from proged_widgets import Dataset

LINED_UP = " 1990   4   1990.29    12.5    0.71\n 1990  11   1990.87   112.0    0.75\n"
LINED_UP += " 1991   2   1991.12    14.1    0.62\n"
THREE, TWO = "1  7.5  3.1\n2  8.2  3.9\n4  9.9  3.3\n", "1 7.5\n2 8.2\n4 9.9\n"
NONE = ["x1", "x2", "x3", "x4", "x5"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "# Weir\n#           decimal    mean    flow\n#            date     depth   per day\n"
            + LINED_UP,
            ["x1", "x2", "decimal date", "mean depth", "flow per day"],
        ),
        (
            " year  mo   mid time  depth   out flow\n" + LINED_UP,
            ["year", "mo", "mid time", "depth", "out flow"],
        ),
        ("# year month time depth flow\n" + LINED_UP, ["year", "month", "time", "depth", "flow"]),
        ("% year month time depth flow\n" + LINED_UP, ["year", "month", "time", "depth", "flow"]),
        ("# a b c d e\n# checked twice, no gaps\n" + LINED_UP, [*"abcde"]),
        ("# Values from the upper weir\n" + LINED_UP, NONE),
        ("# depth gauge reads slightly low\n# (see the log)\n# Thanks.\n" + LINED_UP, NONE),
        ("# depth gauge reads low\n" + LINED_UP, NONE),
        ("Measured by hand with rods\n" + LINED_UP, NONE),
        ("# Weir log\n" + TWO, NONE[:2]),
        ("# may change.\n" + TWO, NONE[:2]),
        ("# Operator: Kim\n" + TWO, NONE[:2]),
        ("# t h\n# values approximate\n" + TWO, ["t", "h"]),
        ("# Weir log, second attempt\n" + TWO.replace(" ", ","), NONE[:2]),
        ("Weir log\n# t h\n" + TWO, ["t", "h"]),
        ("#         upper level      outer\n" + THREE, NONE[:3]),
        ("# Read at the weir, by hand\n" + TWO.replace(" ", ","), NONE[:2]),
        ("Operator:,Kim\n" + TWO.replace(" ", ","), NONE[:2]),
        (
            "Model,A7\nScale,2\nProbe,x10\nSource,CH1\nSecond,Volt\n1,2\n2,3\n3,5\n",
            ["Second", "Volt"],
        ),
        ("Source,CH1\nHorizontal,s\nwhen,height\n1,2\n2,3\n3,5\n", ["when", "height"]),
        ("Oslo,winter\n\nyear,count\n1,2\n2,3\n3,5\n", ["year", "count"]),
        ("2024-05-01,12:00\nt,h\n1,2\n2,3\n3,5\n", ["t", "h"]),
        ('"#",t,h,event\n1,1,2,on\n2,3,3,\n3,4,5,\n4,9,6,\n', ["#", "t", "h", "event"]),
        (
            "when h\n2024-05-01 10:00 2\n2024-05-01 11:00 3\n2024-05-02 09:00 5\n",
            ["when", "x2", "h"],
        ),
        ("t,h,h,h_2\n1,2,3,4\n2,3,5,1\n3,5,6,2\n", ["t", "h", "h_2_", "h_2"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_name_is_right_or_there_is_none(text, names):
    assert list(Dataset.read(text).roles) == names


def test_a_dataframe_may_repeat_a_name_too():
    data = Dataset(pd.DataFrame([[1, 2], [2, 5], [3, 4]], columns=["x", "x"]))
    assert (data.inputs, data.target) == (("x",), "x_2") and "“x_2”" in data.notes[0]


RUNS = ["0 1.0\n1 2.2\n2 2.8\n", "0 4.0\n1 6.1\n2 7.9\n"]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("# cold\n# t x\n{}\n\n# hot\n# t x\n{}", ["cold", "hot"]),
        ("t x\n{}\n{}", ["1", "2"]),
        ("t x\n{}t x\n{}", ["1", "2"]),
        ("t x\ns m\n{}t x\ns m\n{}", ["1", "2"]),
        ("Run 1\nt x\n{}\nRun 2\nt x\n{}", ["Run 1", "Run 2"]),
        ("Cold start\nt x\n{}\nHot start\nt x\n{}", ["Cold start", "Hot start"]),
    ],
)
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_blocks_are_groups(text, labels, delimiter):
    text = text.replace("t x", f"t{delimiter}x").replace("s m", f"s{delimiter}m")
    data = Dataset.read(text.format(*(run.replace(" ", delimiter) for run in RUNS)))
    assert data.to_frame().to_dict("list") == {
        "block": [labels[0]] * 3 + [labels[1]] * 3,
        "t": [0, 1, 2] * 2,
        "x": [1, 2.2, 2.8, 4, 6.1, 7.9],
    }
    assert "2 blocks" in " ".join(data.notes)


def test_pages_and_double_spacing_are_one_run():
    pages = "t,x\n1,2\n2,3\n3,5\nt,x\n4,8\n5,13\n6,21\n"
    assert Dataset.read(pages).group is None and len(Dataset.read(pages)) == 6
    assert Dataset.read(pages, group="block").group == "block"
    assert Dataset.read("t,x\n\n3,2\n\n2,3\n\n4,5\n\n1,8\n").notes == ()
