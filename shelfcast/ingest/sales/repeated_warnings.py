"""One warning for all the files that it concerns."""

import re
from collections.abc import Iterable

from shelfcast.errors import counted, listing

_FIGURES = re.compile(r"('[^']*')|(?:rows? )?\d[\d,.-]*(?:, \d+)*(?: and [\d,]+ more)?(?: (?:unit|line|row)s?)?")


def said_once(warnings: Iterable[str], files: Iterable[str]) -> list[str]:
    """Of warnings that differ only in their file, rows and figures, the last stands and names the other files."""
    # A stored export's own warnings name it without its number.
    names = {form for name in files for form in (name, re.sub(r" \(export \d+\)$", "", name))}
    any_file = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    groups: dict[str, list[tuple[str, str]]] = {}
    for text in dict.fromkeys(warnings):
        file = any_file.match(text)
        gist = _FIGURES.sub(lambda found: found[1] or "#", any_file.sub("", text)) if file else text
        groups.setdefault(gist, []).append((file[0] if file else "", text))
    said = []
    for group in groups.values():
        last, text = group[-1]
        others = list(dict.fromkeys(file for file, _ in group if file != last))
        if others:
            said.append(f"{text} Likewise in {counted(len(others), 'other file')}: {listing(others, 3)}.")
        else:
            said += [text for _, text in group]
    return said
