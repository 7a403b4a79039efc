"""Compiled loops. They use only IEEE arithmetic in a fixed order, so every machine agrees.

Each also runs as plain Python (`NUMBA_DISABLE_JIT=1`) with the same result. Indices are cast to
unsigned types in the hot loops, where Numba's check for negative indices would cost a third.
"""
