"""Exercises that check themselves, with numbers that come from each student's seed. See notebook 11."""

from evaclib.coursework.marks import Coursework

__all__ = ["Coursework"]
