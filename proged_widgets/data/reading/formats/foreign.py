"""Formats that are not read, known by how they begin, so that a refusal can name them."""

import re

from proged_widgets.errors import InputError

_BEGINNINGS = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file (.ods)",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a compressed archive",
    rb"%PDF-": "a PDF document",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"PAR1\x15": "a Parquet file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array",
    rb"SIMPLE  = ": "a FITS file",
    rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|!DOCTYPE|html|table)": "XML or HTML",
    rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"': "JSON",
}


def refuse_foreign(content: bytes) -> None:
    """Refuse a file of one of these formats."""
    for beginning, name in _BEGINNINGS.items():
        if re.match(beginning, content[:200], re.DOTALL):
            raise InputError(
                f"The file is {name}, which is not read. Save the table as CSV or .xlsx, or read "
                "it with pandas and give the DataFrame."
            )
