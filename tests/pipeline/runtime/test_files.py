import os

import pytest

from pipeline import InputError
from pipeline.runtime.files import replacing, write_text


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_leaves_the_old_file_and_no_draft(write, fault, raised):
    path = write("result.json", "old")
    with pytest.raises(raised), replacing(path) as draft:
        draft.write_text("half")
        raise fault
    assert (path.read_text(), os.listdir(path.parent)) == ("old", ["result.json"])


def test_a_link_and_the_permissions_survive(write):
    target = write("real.json", "old")
    target.chmod(0o600)
    (link := target.with_name("link.json")).symlink_to(target)
    write_text(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)
