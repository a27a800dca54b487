"""Files that are more than rows of text: a file for each format. Read `workbook.py` first."""
