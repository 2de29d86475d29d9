import errno
import os
from pathlib import Path

import pytest
from scalar_loop import certificate

from certified.errors import InputError, ResourceError
from certified.evidence import bundle

OLD = {"certificate.json": bundle.dumps(certificate()), "report.html": "old", "model.json": "{}"}
NEW = {"certificate.json": bundle.dumps(certificate(name="new")), "report.html": "new"}


def contents(folder):
    return {str(f.relative_to(folder)): f.read_text() for f in folder.rglob("*") if f.is_file()}


@pytest.mark.parametrize("from_inside", [False, True])
def test_a_bundle_replaces_an_older_one_whole(tmp_path, monkeypatch, from_inside):
    out = tmp_path / "deep" / "a.certificate"
    bundle.write_bundle(out, OLD)
    if from_inside:
        monkeypatch.chdir(out)
    bundle.write_bundle(out, NEW)
    assert contents(Path(".") if from_inside else out) == NEW
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize(
    "files",
    [
        {"thesis.tex": "mine"},
        {"report.html": "mine"},
        {"certificate.json": '{"course": "welding"}'},
        OLD | {"review-notes.txt": "mine"},
    ],
)
def test_other_files_are_never_replaced(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for target in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(InputError):
            bundle.write_bundle(target, NEW)
    assert contents(tmp_path) == files


@pytest.mark.parametrize("failing", ["fsync", "rename"])
def test_a_failed_write_leaves_the_old_bundle_and_nothing_else(tmp_path, monkeypatch, failing):
    out, rename = tmp_path / "a.certificate", os.rename
    bundle.write_bundle(out, OLD)

    def fail(source, *target):
        if target and Path(source).name != "new":
            return rename(source, *target)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, failing, fail)
    with pytest.raises(ResourceError, match="No space left"):
        bundle.write_bundle(out, NEW)
    assert contents(out) == OLD
    assert list(tmp_path.iterdir()) == [out]


def test_a_read_only_folder_is_named_before_any_work(tmp_path, monkeypatch):
    def refuse(*_):  # permissions do not bind root, who runs CI
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(InputError, match=r"a\.certificate.*Read-only"):
        bundle.check_destination(tmp_path / "a.certificate")
