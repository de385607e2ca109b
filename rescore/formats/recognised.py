"""What one recogniser gave, be it N-best lists or one string for each utterance."""

from __future__ import annotations

from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.answers import holds_other_lists, is_json, read_output
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.json_values import read_json_objects
from rescore.formats.io.pipes import is_stream, looking_ahead
from rescore.formats.lists.csv import parse_header
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.reading import detect_format, read_lists


def read_recognised(source: Source, options: ListOptions) -> list[NBestList]:
    """Kaldi's `text`, trn and the output of `rescore apply` give lists of one hypothesis."""
    with looking_ahead(source):
        is_text = _is_text(source, options)
    if not is_text:
        return list(read_lists(source, options))
    texts = read_output(source, options.encoding).texts
    if not texts:
        raise RescoreError("there are no utterances here", source)
    return [NBestList(id, [Hypothesis(text.strip())]) for id, text in texts.items()]


def _is_text(source: Source, options: ListOptions) -> bool:
    if not (is_stream(source) or Path(source).is_file()):
        return False
    if options.format:
        return False
    try:
        if is_json(source, options.encoding):
            _, record = next(read_json_objects(source, options.encoding), (0, {}))
            return "hyps" not in record and not holds_other_lists(source, options.encoding)
        filled = (line for _, line in read_lines(source, options.encoding) if line.strip())
        first, second = next(filled, ""), next(filled, "")
    except RescoreError:  # binary lattices, or a fault that the list readers will describe
        return False
    try:
        name = detect_format(source, options).name
    except RescoreError:
        return True
    if name == "kaldi-lattices":  # which claim any pipe
        has_arcs = len(first.split()) == 1 and second.split()[:1] == ["0"]
        return is_stream(source) and not has_arcs and "\0" not in first
    # Ids such as `call-7` look like the ranks of Kaldi's N-best tables, and commas like a CSV.
    return name == "kaldi-tables" or (name == "csv" and not parse_header(first, options.fields))
