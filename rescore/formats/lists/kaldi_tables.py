"""Kaldi's tables of words and costs, with keys like `utterance-1`."""

from rescore.formats.kaldi.lists import TABLES, detect, read_tables
from rescore.formats.lists.base import Sample

PRIORITY = -3
FILE_HINT = "Kaldi's tables have keys like `utterance-1`."
FOLDER_HINT = "Kaldi's words_text"

read = read_tables


def sniff(sample: Sample) -> bool:
    return detect(sample.path) == TABLES
