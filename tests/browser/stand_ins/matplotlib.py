"""Stands in for Matplotlib in the test of the site. It loads one of its real compiled libraries."""

import contourpy

contour = contourpy.contour_generator(z=[[0, 0], [2, 2]]).lines(1)[0].tolist()
