"""KANKEI (Core 1996): whether a phrase attaches to the verb or to the noun before it."""
