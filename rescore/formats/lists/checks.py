"""Text, ids, atoms and the names of scores from JSON or a table, checked and evened out."""

import re
import unicodedata

from rescore.core.errors import RescoreError
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten

# Names of numbers that are worked out from the reference. Those that are only perhaps such a name
# are also parts of honest ones like `best_path_score`, so a word for a score outweighs them.
_SURELY_A_LABEL = re.compile(
    r"\b([wcsmt]er|ref|reference|gold|bleu)\b|oracle|truth|levensh|edit ?dist"
)
_A_SCORE = re.compile(r"score|cost|prob|conf|logp|lik|penalty|expected|predicted|estimated")
_PERHAPS_A_LABEL = re.compile(
    r"\b(errs?|edits?|dist|distance|best|labels?|target|y|match|acc|ins|dels?|subs?|hits|wrong)\b"
    r"|error|correct\b|isbest|exact|accura|insertion|deletion|substitution|chosen|selected|winner"
)


def clean_text(text: object, what: str, path: Source, line: int | None) -> str:
    """In NFC, with single spaces."""
    if not isinstance(text, str):
        raise RescoreError(f"{what} must be a string, not {shorten(text)}", path, line)
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError as error:
            raise RescoreError(f"{what} holds half of a surrogate pair", path, line) from error
        text = unicodedata.normalize("NFC", text)
    if "\0" in text:
        raise RescoreError(f"{what} holds a NUL character", path, line)
    return " ".join(text.split())


def clean_id(id: object, path: Source, line: int | None) -> str:
    name = clean_text(str(id) if type(id) is int else id, "the utterance id", path, line)
    if not name:
        raise RescoreError("the utterance id is empty", path, line)
    if " " in name:
        cause = f"the utterance id {shorten(name)} has a space, so `id words` lines cannot hold it"
        raise RescoreError(f"{cause}; use `_` instead", path, line)
    return name


def clean_atoms(atoms: object, what: str, path: Source, line: int | None) -> tuple[str, ...]:
    """From a list of atoms, a string of them, or null."""
    if atoms is None or isinstance(atoms, str):
        atoms = (atoms or "").split()
    if not isinstance(atoms, list):
        raise RescoreError(f"{what} must be a list of strings, not {shorten(atoms)}", path, line)
    texts = (clean_text(atom, f"an atom of {what}", path, line) for atom in atoms)
    return tuple(text.replace(" ", "_") for text in texts if text)


def is_label(name: str) -> bool:
    """Whether a column is named like something that only the reference could tell.

    >>> [is_label(name) for name in ("word_errors", "isBest", "best_path_score")]
    [True, True, False]
    """
    words = re.sub(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower()
    if _SURELY_A_LABEL.search(words):
        return True
    return bool(_PERHAPS_A_LABEL.search(words)) and not _A_SCORE.search(words)


def join_pieces(text: str) -> str:
    """Words from the tokens of an end-to-end model, written without spaces between them.

    >>> join_pieces("▁go▁home<eos>")
    'go home'
    """
    marked = re.sub("<eos>|<sos/eos>|<sos>|<blank>", "", text)
    return " ".join(marked.replace("▁", " ").replace("<space>", " ").split())
