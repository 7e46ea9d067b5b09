import errno
import os
import signal
import stat

import pytest

from csccodec.core.errors import InputError
from csccodec.media.files.finding import files_in
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import atomic_output, atomic_outputs
from csccodec.media.files.staging import remove_leftovers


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


def test_the_file_is_synced_before_it_has_its_name_and_the_folder_after(path, monkeypatch):
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda each: synced.append((stat.S_ISDIR(os.fstat(each).st_mode), path.exists()))
    )
    write(path)
    assert synced == [(False, False), (True, True)]


def test_leftovers_are_not_taken_for_files_and_go_unless_their_writer_lives(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    stale, frames, alive = (tmp_path / f".csc-{digit * 12}.tmp" for digit in "012")
    frames.mkdir()
    for each in (stale, frames / "0.png", alive):
        each.touch()
    assert list(files_in(tmp_path)) == []
    with open(alive) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        remove_leftovers(tmp_path)
    assert list(tmp_path.iterdir()) == [alive]


def write_three(folder, monkeypatch, at_the_second):
    """Over an old file named 0."""
    (folder / "0").write_bytes(b"old")
    replace = os.replace

    def eventful(source, target):
        if target == str(folder / "1"):
            at_the_second()
        replace(source, target)

    monkeypatch.setattr(os, "replace", eventful)
    with atomic_outputs(str(folder), overwrite=True) as create:
        for name in "012":
            with create(name) as file:
                file.write(b"new")


def test_a_signal_waits_until_all_the_files_are_in_place(tmp_path, monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        write_three(tmp_path, monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"] * 3


def test_an_error_takes_back_the_files_that_are_in_place(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError):
        write_three(tmp_path, monkeypatch, lambda: os.stat(tmp_path / "missing"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_recognised_under_another_name(path, link):
    path.touch()
    link(path, path.with_name("alias"))
    refuse_overwriting_inputs([path.with_name("other"), None], [path, None])
    with pytest.raises(InputError, match="alias: is an input"):
        refuse_overwriting_inputs([path.with_name("alias")], [path])


def test_an_empty_name_is_refused_as_such():
    with pytest.raises(InputError, match="name is empty"):
        write("", overwrite=True)
