"""The files that `wissel access` writes."""

import json

import pytest
from click.testing import CliRunner

from tests.tiny_feed import load
from wissel.bus.permissions import controller_user
from wissel_services.cli.main import main


def access(*arguments, status=0):
    result = CliRunner().invoke(main, ["access", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def passwords(folder):
    return {path.stem: path.read_text().strip() for path in folder.glob("*.password")}


def settings(folder):
    return json.loads((folder / "nats.conf").read_text())


def users(folder):
    accounts = settings(folder)["accounts"].values()
    return {user["user"]: user["password"] for account in accounts for user in account["users"]}


def test_the_defaults_are_private_and_durable(tmp_path):
    """Loopback, synced writes, files for their owner alone, and no password twice or printed."""
    printed = access(tmp_path / "one")
    access(tmp_path / "two")
    one, two = passwords(tmp_path / "one"), passwords(tmp_path / "two")
    assert users(tmp_path / "one") == one
    assert len({*one.values(), *two.values()}) == 2 * len(one)
    assert not any(password in printed for password in one.values())
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "one").iterdir()} == {0o600}
    assert settings(tmp_path / "one")["listen"] == "127.0.0.1:4222"
    assert settings(tmp_path / "one")["jetstream"]["sync_interval"] == "always"


def test_passwords_are_kept_when_the_areas_change(tmp_path):
    """More areas add users, and fewer take them away."""
    access(tmp_path, "--areas=2")
    before = users(tmp_path)
    access(tmp_path, "--areas=3")
    after = users(tmp_path)
    assert after.items() > before.items()
    assert after.keys() - before.keys() == {"controller-2"}
    access(tmp_path, "--areas=2")
    assert users(tmp_path) == before


def test_a_table_gives_the_areas_that_the_network_gets(tmp_path):
    """Whatever their names hold, none becomes a path or a wildcard."""
    runs = {"1": "A 8:00, B 8:10, C 8:20", "2": "C 9:00, D 9:10, E 9:20, F 9:30"}
    network = load(tmp_path, runs, areas="A,North B,north E,../>.* F,../>.*").network
    access(tmp_path / "access", "--areas", tmp_path / "areas.csv")
    controllers = {user for user in passwords(tmp_path / "access") if "controller" in user}
    assert controllers == {controller_user(area) for area in network.areas}
    assert len(controllers) == 2


def test_an_open_address_without_tls_is_pointed_out(tmp_path):
    """On loopback there is nothing to say."""
    assert "unencrypted" in access(tmp_path, "--listen=0.0.0.0:4222")
    assert "unencrypted" not in access(tmp_path, "--listen=[::1]:4222")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--areas=0"], "from 1 to"),
        (["--areas=missing.csv"], "missing.csv"),
        (["--listen=4222"], "HOST:PORT"),
        (["--listen=localhost:99999"], "HOST:PORT"),
        (["--tls-cert=server.pem"], "--tls-key"),
        (["--tls-cert=server.pem", "--tls-key=server.key"], "server.pem"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, cause):
    """The message names the cause."""
    assert cause in access(tmp_path / "access", *options, status=2)
    assert not (tmp_path / "access").exists()


def test_an_emptied_password_file_is_refused(tmp_path):
    """It would let anybody in as that user."""
    access(tmp_path)
    before = users(tmp_path)
    (tmp_path / "gateway.password").write_text("\n")
    assert "gateway.password" in access(tmp_path, status=2)
    assert users(tmp_path) == before
