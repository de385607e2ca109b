import pytest

from rescore.formats.rules import cfg, expansions, jsgf


@pytest.mark.parametrize("module", [cfg, expansions, jsgf])
def test_no_group_is_repeated_possessively(module):
    """Python 3.11.2, which Debian 12 has, matches these wrongly and so ran rules together."""
    patterns = [v for name, v in vars(module).items() if name.isupper() and isinstance(v, str)]
    assert patterns
    assert not [pattern for pattern in patterns if ")*+" in pattern or ")++" in pattern]
