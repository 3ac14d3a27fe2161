"""The version of this release of equicea."""

__version__ = "0.1.0"
