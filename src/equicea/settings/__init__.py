"""The keys of an analysis file, as pydantic models. Each of the file's tables has a module here.

A validator raises a `ValueError` that says what is wrong and what to do. `files/read/setting_problems.py` adds the
file, the key and the final full stop. `docs/reference/keys.toml` describes every key.
"""
