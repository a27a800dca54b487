"""A panel's settings as Python."""

from proged_widgets.grammar.grammar import Grammar


def differs(value: object, default: object) -> bool:
    """Whether a setting has left its default. A table cannot be compared with one."""
    return type(value) is not type(default) or value != default


def as_code(value: object) -> str:
    """Python source for a setting's value."""
    if isinstance(value, Grammar):
        return f"pw.Grammar.from_text({as_code(value.to_text())})"
    lines = value.split("\n") if isinstance(value, str) else []
    if len(lines) > 1 and all(line.isprintable() and not {*line} & {*'\\"'} for line in lines):
        return f'"""\\\n{value}"""'
    return repr(value)
