"""The remedies offered where a command cannot use the folder or the port that it is given."""

import socket
from unittest import mock

import pytest
from following import TOML, plain
from support import command


def test_init_in_another_folder(tmp_path):
    (tmp_path / "notes.txt").touch()
    refused = command("init", "tobacco-tax", tmp_path / "notes.txt" / "analysis")
    assert "cannot write here" in refused.err and "Name another folder" in refused.err
    assert command("init", "tobacco-tax", tmp_path / "analysis").status == 0
    assert (tmp_path / "analysis" / TOML).is_file()


@pytest.mark.slow
@pytest.mark.parametrize("names_a_port", [True, False], ids=["another port", "no port"])
def test_open_on_another_port(names_a_port, tmp_path):
    for name, text in plain().items():
        (tmp_path / name).write_text(text)
    opening = ("open", tmp_path / TOML, "--no-browser")

    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another, or leave out --port" in command(*opening, "--port", taken.getsockname()[1]).err
        with socket.create_server(("127.0.0.1", 0)) as freed:
            free_port = freed.getsockname()[1]
        flags = ("--port", free_port) if names_a_port else ()
        # Ctrl-C, as soon as the page is served.
        with mock.patch("equicea.cli.live.serving._follow", side_effect=KeyboardInterrupt):
            ran = command(*opening, *flags)

    assert (ran.status, ran.err) == (0, "")
    assert (f"http://127.0.0.1:{free_port}/" if names_a_port else "http://127.0.0.1:") in ran.out
