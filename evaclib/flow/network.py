"""The released home of `transform`."""

from evaclib.model.compiling import transform as transform
