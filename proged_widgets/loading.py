"""The lock that lets only one thread at a time import the engine.

A panel imports the engine in the background. If another thread imports SciPy at the same moment,
Python may leave it half loaded.
"""

from threading import RLock

importing = RLock()
