import zipfile

from tools.bundled_network.__main__ import build
from wissel.bundled import FEED, SECTIONS, STATIONS


def checksums(path):
    with zipfile.ZipFile(path) as archive:
        return [(entry.filename, entry.date_time, entry.CRC) for entry in archive.infolist()]


def test_the_committed_files_are_what_the_script_builds(tmp_path):
    """Contents are compared, since the compressed bytes depend on the machine's zlib."""
    build(tmp_path / "feed.zip", tmp_path / "sections.csv", tmp_path / "stations.csv")
    assert (tmp_path / "stations.csv").read_text("utf-8") == STATIONS.read_text("utf-8")
    assert checksums(tmp_path / "feed.zip") == checksums(FEED)
    assert (tmp_path / "sections.csv").read_text("utf-8") == SECTIONS.read_text("utf-8")
