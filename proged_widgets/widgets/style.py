"""Colours and the style sheet. Both read in light and dark themes."""

from importlib.resources import files

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
)  # fmt: skip
GREY = "#8C8C8C"
GROUP_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY)  # more groups use them again


def read_css(*filenames: str) -> str:
    """The joined text of some style sheets, given by their paths within this folder."""
    return "".join(files(__package__).joinpath(name).read_text("utf-8") for name in filenames)
