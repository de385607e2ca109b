"""Kaldi's lattices: a decoding folder, an archive, a specifier or a pipe."""

import re

from rescore.formats.io.pipes import is_stream
from rescore.formats.kaldi.lists import LATTICES, detect, read_lattices
from rescore.formats.lists.base import Sample

PRIORITY = -3
FOLDER_HINT = "Kaldi's lat.1.gz"
_BINARY = re.compile(rb"[ \t](\0B[\x04\x08]|\xd6\xfd\xb2\x7e)")

read = read_lattices


def sniff(sample: Sample) -> bool:
    if sample.is_json or (sample.fault and not _BINARY.search(sample.head)):
        return False
    # Only reading tells what a pipe holds, and this reader takes a table of words too.
    return is_stream(sample.path) or detect(sample.path) == LATTICES
