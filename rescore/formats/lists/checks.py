"""Text, ids and atoms from JSON or a table, checked and evened out."""

import unicodedata

from rescore.core.errors import RescoreError
from rescore.formats.io.files import Source
from rescore.formats.io.messages import shorten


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
