"""Reading a YAML file of parameters. Every value stays text here, so that YAML's own guesses can't change it."""

from pathlib import Path
from typing import Any

import yaml

from ..companion.files import read_text


def read(path: Path) -> list[tuple[str, Any]]:
    """Names and values in the file's order. A value is text, or a list of texts."""
    text = read_text(path)
    layout = 'must be YAML with one "name: value" on each line, such as "cells: 200"'
    try:
        root = yaml.compose(text.replace("\N{NO-BREAK SPACE}", " ").expandtabs(2), yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise ValueError(
            f"{path} {layout}, but {f'line {mark.line + 1}' if mark else 'it'} can't be read so."
        ) from None
    if root is None:
        raise ValueError(f"{path} {layout}, but it sets nothing. Leave out -f for the paper's values.")
    if not isinstance(root, yaml.MappingNode):
        raise ValueError(f"{path} {layout}. Mind the space after the colon.")

    def plain(name: yaml.Node, node: yaml.Node) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise ValueError(f"{path} {layout}, but the entry on line {name.start_mark.line + 1} is nested.")
        return node.value

    return [
        (
            plain(name, name),
            [plain(name, each) for each in value.value] if value.id == "sequence" else plain(name, value),
        )
        for name, value in root.value
    ]
