"""Runs the `equicea` command as `python -m equicea`."""

from equicea.cli import main

main()
