"""The Python interface: `Analysis`, `Results` and `psa`. They check their arguments and leave the work to `engine/`."""
