"""`equicea open` as a user meets it: in a real browser, and over HTTP on the loopback address."""

import asyncio
import contextlib
import os
import re
import signal
import socket
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from cli.live.living import HOSTILE, OWN, ask, cost_at, cost_in, running, set_price, write
from report.test_browser import browser  # noqa: F401
from support import command

import equicea
from equicea.cli.live import routes, serving


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    with running(write(folder)) as (process, address):
        yield folder, address, process


def test_the_address_is_local_and_its_table_follows_the_file(served):
    folder, address, _ = served
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", address)
    for price in (21, 22, 20):
        set_price(folder, price)
        assert cost_at(address) == 2000 * price


def test_a_request_without_the_token_or_from_elsewhere_is_refused(served):
    _, address, _ = served
    parts = urlsplit(address)
    for path in ("/", "/state", "/tables/outcomes.csv", f"{parts.path[:-2]}/", f"{parts.path[:-1]}x/", "/%C3%A9/"):
        assert ask(address, path)[0] == 403
    for host in ("example.org", f"example.org:{parts.port}", "127.0.0.1", f"localhost:{parts.port}"):
        assert ask(address, Host=host)[0] == 403
    assert ask(address, "move", '{"price": 1}', Origin="http://example.org")[0] == 403
    assert cost_at(address) == 40_000


def test_no_path_leads_to_a_file(served):
    folder, address, _ = served
    for path in ("priors.csv", "tables/../priors.csv", "tables/..%2Fpriors.csv", f"tables/{folder}/priors.csv"):
        assert ask(address, path)[0] == 404
    assert ask(address, "tables/priors.csv")[0] == ask(address, "../analysis.toml")[0] == 404


@pytest.mark.parametrize("body", ["", "[1]", '{"price": "health"}', '{"price": NaN}', '{"price": null}'])
def test_only_numbers_can_be_moved_to(served, body):
    assert ask(served[1], "move", body)[0] == 400


def test_a_move_has_a_limit_on_its_size(served):
    padded = '{"price": 20}'.ljust(2**20 + 1)
    assert ask(served[1], "move", padded)[0] == 413
    assert ask(served[1], "move", iter([padded.encode()]))[0] == 413  # in chunks, with no stated length
    assert ask(served[1], "move", "[" * 100_000)[0] == 400


def test_answers_are_sent_without_delay():
    with serving._listen(0) as listener, socket.create_connection(listener.getsockname()):
        connection, _ = listener.accept()
        with connection:
            assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize(
    ("port", "host", "origin", "status"),
    [
        (80, "127.0.0.1", "http://127.0.0.1", 200),
        (80, "127.0.0.1:80", "http://127.0.0.1:80", 200),
        (80, "127.0.0.1", "http://127.0.0.1:8080", 403),
        (8080, "127.0.0.1", "http://127.0.0.1", 403),
    ],
)
def test_a_browser_may_leave_out_the_default_port_alone(port, host, origin, status):
    headers = [(b"host", host.encode()), (b"origin", origin.encode())]
    request = {"type": "http", "method": "GET", "path": "/token/live.js", "headers": headers}
    sent = []

    async def send(message):
        sent.append(message)

    asyncio.run(routes.application(None, f"127.0.0.1:{port}", "token")(request, None, send))
    assert sent[0]["status"] == status


@pytest.mark.slow
def test_move_an_input_edit_the_file_break_it_and_mend_it(served, browser):  # noqa: F811
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    folder, address, _ = served
    with contextlib.closing(browser.new_context(permissions=["clipboard-read", "clipboard-write"])) as context:
        page, faults = context.new_page(), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda event: faults.append(event))
        page.on("request", lambda x: x.url.startswith((address, "data:")) or faults.append(x.url))
        page.goto(address)
        headline, price = page.locator("#headline"), page.locator('[data-name="price"]')
        expect(headline).to_contain_text(HOSTILE)
        expect(page.locator("#later")).not_to_have_class("out-of-date")
        assert page.locator("#details img").count() > 3

        inputs = {name: (folder / name).read_bytes() for name in ("analysis.toml", "priors.csv")}
        price.get_by_role("slider").fill("40")
        expect(page.locator("#later")).to_have_class("out-of-date")
        expect(page.locator("#change")).to_contain_text(re.compile(r"40,000\s*80,000\s*\+40,000"))
        expect(headline).to_contain_text("old")
        expect(price).to_contain_text("+100% from the saved 20")
        page.locator('[data-name="decision.threshold"]').get_by_role("spinbutton").fill("500")
        page.keyboard.press("Enter")
        expect(headline).to_contain_text(HOSTILE)
        page.click("#copy")
        copied = tomllib.loads(page.evaluate("navigator.clipboard.readText()"))
        assert copied == {"scenarios": {"what-if-1": {"price": 40, "decision": {"threshold": 500}}}}

        page.click("#write")
        expect(page.locator("#written")).to_contain_text("out-what-if")
        assert cost_in(equicea.open_results(folder / "out-what-if").outcomes) == 80_000
        assert inputs == {name: (folder / name).read_bytes() for name in inputs}
        page.click("#back")
        expect(page.locator("#change")).to_have_count(0)

        set_price(folder, 31)
        expect(page.locator("#first-screen")).to_contain_text("62,000")
        expect(price.get_by_role("spinbutton")).to_have_value("31")
        set_price(folder, HOSTILE)
        expect(page.locator("#slips")).to_contain_text(re.compile(f"row 6.*{HOSTILE[:8]}"))
        expect(page.locator("#first-screen")).to_contain_text("62,000")
        set_price(folder, 20)
        expect(page.locator("#slips")).to_be_hidden()
        expect(page.locator("#first-screen")).to_contain_text("40,000")

        assert page.title() == f"Clinics </title>{HOSTILE}" and HOSTILE in page.inner_text("#controls")
        assert page.locator('img:not([src^="data:"])').count() == 0 and faults == []


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_gets_a_plain_line(served):
    _, _, process = served
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, out.splitlines()[-1], err) == (0, "Stopped.", "")


def test_a_port_in_use_and_a_missing_file_get_a_plain_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = command("open", write(tmp_path), "--port", taken.getsockname()[1])
    assert ran.status == 2 and "is in use" in ran.err and len(ran.err.splitlines()) == 1
    ran = command("open", tmp_path / "absent.toml")
    assert ran.status == 2 and "absent.toml" in ran.err and not ran.out


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="reads a process's memory as Linux shows it")
@pytest.mark.parametrize("model", ["formulas", "model.py:levels"])
def test_memory_is_flat_over_300_edits(tmp_path, model):
    """Every fourth edit is to an own model's code, which is then compiled again."""
    factor, price, held = 1, 20, []
    (tmp_path / "model.py").write_text(OWN.format(factor), encoding="utf-8")
    with running(write(tmp_path, price, model, draws=5000)) as (process, address):
        for edit in range(300):
            if model != "formulas" and edit % 4 == 0:
                (tmp_path / "model.py").write_text(OWN.format(factor := factor + 1), encoding="utf-8")
            else:
                set_price(tmp_path, price := price + 1)
            assert cost_at(address) == 2000 * factor * price
            status = Path(f"/proc/{process.pid}/status").read_text(encoding="utf-8")
            held.append(int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024)
    print(*(round(size) for size in held[::20]), "MiB")
    assert min(held[-20:]) - min(held[80:100]) < 25  # a run that was kept would add 0.5
