import errno
import os

import pytest

from csccodec.core.errors import InputError
from csccodec.media.files.output import atomic_output


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out"


def write(path, overwrite=False, meanwhile=lambda: None):
    with atomic_output(path, overwrite) as file:
        file.write(b"new")
        meanwhile()


def test_an_existing_file_is_replaced_only_on_request_and_stays_private(path):
    path.write_bytes(b"old")
    path.chmod(0o600)
    with pytest.raises(InputError, match="out: already exists; pass -f"):
        write(path)
    write(path, overwrite=True)
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)
    assert list(path.parent.iterdir()) == [path]


def test_an_interruption_leaves_the_old_file_and_nothing_else(path):
    def interrupt():
        raise KeyboardInterrupt

    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write(path, overwrite=True, meanwhile=interrupt)
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_a_file_that_appears_meanwhile_is_not_replaced(path):
    with pytest.raises(InputError, match="already exists"):
        write(path, meanwhile=lambda: path.write_bytes(b"theirs"))
    assert path.read_bytes() == b"theirs"


def test_a_file_system_without_links_works(path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links")

    monkeypatch.setattr(os, "link", refuse)
    write(path)
    assert path.read_bytes() == b"new"


def test_a_symbolic_link_stays_one(path):
    link = path.with_name("link")
    link.symlink_to(path)
    write(link, overwrite=True)
    assert link.is_symlink()
    assert path.read_bytes() == b"new"


def test_the_longest_name_fits(tmp_path):
    write(tmp_path / ("n" * 255))
    assert (tmp_path / ("n" * 255)).read_bytes() == b"new"
