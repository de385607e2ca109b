"""What a trained part hands over to be saved."""

from typing import Any

# Nested dictionaries and lists of JSON values and NumPy arrays. Each trained part has `to_state`
# and `from_state`; tuples come back as lists, and keys must be strings.
State = dict[str, Any]
