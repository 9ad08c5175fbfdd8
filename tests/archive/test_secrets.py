"""A password in an address reaches its server, and nothing else."""

import base64
import logging

import pytest

from spindown.digest import digest
from spindown.errors import SpindownError
from spindown.files import read_json, write_json
from spindown.settings.download import DownloadSettings, source_address, without_secret
from support.mock_archive import PATHS, User, assert_holds, serve
from support.mock_server import MockServer, instead, reset

SECRET = "s3cret"
KINDS = ("hourly", "hourly-zarr", "erddap")


def with_login(url, password=SECRET):
    return url.replace("://", f"://me:{password}@")


def files_with_the_secret(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return [path for path in files if SECRET.encode() in path.read_bytes()]


@pytest.mark.parametrize("source", KINDS)
def test_the_password_is_sent_and_neither_kept_nor_shown(server, fleet, tmp_path, caplog, source):
    caplog.set_level(logging.INFO)
    url = serve(server, source, fleet)
    for last in ("_300534065477080.nc", "/ve/5", "%22300534065477080%22"):
        server.fail(last, instead(500))
    catalog = User(tmp_path, source, with_login(url, f"{SECRET}%2F")).survey()
    expected = "Basic " + base64.b64encode(f"me:{SECRET}/".encode()).decode()
    assert {request.authorization for request in server.log} == {expected}
    assert catalog.faults
    assert not files_with_the_secret(tmp_path)

    other = User(tmp_path, source, with_login(url, f"new-{SECRET}"))
    assert other.survey().entries == catalog.entries
    server.fail("", reset)
    with pytest.raises(SpindownError) as caught:
        other.survey(refresh=True)
    assert SECRET not in f"{catalog} {caplog.text} {caught.value}"


def test_a_redirect_gets_no_password_and_its_signature_is_not_kept(server, fleet, tmp_path):
    with MockServer() as other:
        signed = f"{serve(other, 'hourly', fleet)}?signature={SECRET}"
        server.fail("/old/", instead(302, headers={"Location": signed}))
        gone = f"{other.url}/gone?signature={SECRET}"
        other.fail("_2578.nc", instead(302, headers={"Location": gone}))
        catalog = User(tmp_path, "hourly", with_login(f"{server.url}/old")).survey()
    assert (len(catalog.entries), len(catalog.faults)) == (4, 1)
    assert {request.authorization for request in other.log} == {None}
    assert SECRET not in str(catalog)
    assert not files_with_the_secret(tmp_path)


def as_release_0_1_left_it(folder, password):
    """Put a password back into a cache's folder: in its name, its address and its listing."""
    about = read_json(folder / "about.json")
    address = with_login(about["address"], password)
    write_json(folder / "about.json", about | {"address": address})
    for listing in folder.glob("listing.json"):
        listing.write_text(with_login(listing.read_text(), password))
    return folder.rename(folder.with_name(folder.name[:-12] + digest(address)[:12]))


@pytest.mark.parametrize("source", KINDS)
def test_an_old_cache_with_a_password_is_adopted_and_cleaned(server, fleet, tmp_path, source):
    user = User(tmp_path, source, with_login(serve(server, source, fleet)))
    user.survey()
    (folder,) = user.cache.iterdir()
    as_release_0_1_left_it(folder, SECRET)
    server.log.clear()
    assert_holds(user.survey(), fleet)
    assert server.log == []
    assert list(user.cache.iterdir()) == [folder]
    assert not files_with_the_secret(tmp_path)


def test_two_old_caches_of_one_address_are_both_cleaned(server, fleet, tmp_path, caplog):
    users = [User(tmp_path / name, "hourly", serve(server, "hourly", fleet)) for name in "ab"]
    for user in users:
        user.survey()
    for number, user in enumerate(users):
        old = as_release_0_1_left_it(next(user.cache.iterdir()), f"{SECRET}{number}")
        old.rename(users[0].cache / old.name)
    assert users[0].survey().changes["files_downloaded"] == 0
    assert not files_with_the_secret(tmp_path)
    assert "can be deleted" in caplog.text


@pytest.mark.parametrize(
    "address",
    [
        "ftp://me:{}@127.0.0.1/gdp",
        "me:{}@127.0.0.1/gdp",
        "http://me:{0}/{0}@127.0.0.1/gdp",
        "http://me:12/{}@127.0.0.1/gdp",
        "http://me:{0}@{0}/{0}@127.0.0.1/gdp",
        "http://me:{0}#{0}@127.0.0.1/gdp",
        "http://me:{0}?{0}@127.0.0.1/gdp",
        "http://127.0.0.1/gdp?token={}",
        "http://127.0.0.1/gdp?user=me@work&token={}",
    ],
)
def test_a_malformed_address_is_refused_without_being_quoted(address):
    with pytest.raises(SpindownError, match="not of the form") as caught:
        source_address("hourly", address.format(SECRET), DownloadSettings())
    assert SECRET not in str(caught.value)


def test_an_address_given_as_the_source_is_not_quoted(server, tmp_path):
    with pytest.raises(SpindownError, match=f"source={server.url} "):
        User(tmp_path, with_login(server.url)).survey()


def test_the_address_in_use():
    host = "http://127.0.0.1:1"
    download = DownloadSettings(erddap_url=with_login(f"{host}/erddap/"))
    assert source_address("erddap", None, download) == host + PATHS["erddap"]
    assert source_address("erddap", f"{host}/tabledap/a.csv", download) == f"{host}/tabledap/a"
    assert source_address("demo", None, download) is None
    assert download.without_secrets() == DownloadSettings(erddap_url=f"{host}/erddap/")
    assert without_secret(f"{host}/data@v2") == f"{host}/data@v2"
