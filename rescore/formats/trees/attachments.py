"""Attachment problems, one a line: `id verb noun preposition object [N|V]`."""

from __future__ import annotations

from rescore.core.errors import RescoreError
from rescore.core.postmodifier import Postmodifier, Site
from rescore.formats.io.files import Source, read_lines

ABSENT = "_"
_SITES: dict[str, Site] = {"N": "N", "V": "V", "n": "N", "v": "V"}
_SHAPE = "`id verb noun preposition object`"


def read_attachments(path: Source, labelled: bool = True) -> list[Postmodifier]:
    """In the file's order; the ids need not be distinct. `labelled` demands N or V on each line."""
    found = []
    for line, text in read_lines(path):
        if fields := text.split():
            try:
                found.append(_postmodifier(fields, labelled))
            except ValueError as error:
                raise RescoreError(str(error), path, line) from None
    if labelled and not found:
        raise RescoreError(f"the file is empty; each line is {_SHAPE}, then N or V", path)
    if found and all(case.site is None and case.object in _SITES for case in found):
        raise RescoreError(f"the lines lack a field before N or V; each is {_SHAPE}", path)
    return found


def _postmodifier(fields: list[str], labelled: bool) -> Postmodifier:
    if len(fields) != 6 and (labelled or len(fields) != 5):
        raise ValueError(
            f"expected {_SHAPE}, then {'' if labelled else 'perhaps '}N or V, separated by spaces "
            f"and with {ABSENT} for an absent word; the line has {len(fields)} fields"
        )
    verb, noun, link, object_ = ("" if field == ABSENT else field for field in fields[1:5])
    site = _SITES.get(fields[5]) if len(fields) == 6 else None
    if len(fields) == 6 and site is None:
        raise ValueError(f"the label is {fields[5][:40]!r}, and must be N or V")
    if not link or not (verb or noun):
        raise ValueError("a line needs a preposition or an adverb, and a verb or a noun")
    if (site == "V" and not verb) or (site == "N" and not noun):
        raise ValueError(f"the label is {site}, but that word is absent")
    return Postmodifier(verb, noun, link, object_, site)
