"""Hooks that fit the pages and docstrings, which are written to be read in the repository, to the MkDocs site."""

import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

README = Path(__file__).parent.parent / "README.md"


def on_files(files, config):
    """Add the README as the home page, with its links made relative to docs/."""
    text = re.sub(r"\]\((?!docs/|#|https?:)", "](../", README.read_text("utf-8")).replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown, **_):
    """Turn links to files outside docs/, which the site lacks, into their paths; and unescape | in code."""

    def as_path(link):
        text, path = link.groups()
        return text if path in text else f"{text} (`{path}`)"

    markdown = re.sub(r"\[([^\]]+)\]\(\.\./([^)]+)\)", as_path, markdown)
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)


class PublicInterface(griffe.Extension):
    """Corrects two things that Griffe, which reads the source for the API reference, would get wrong."""

    def on_instance(self, *, obj, **_):
        """Give each name in a shared entry, such as `low, high`, its own, or all get the first one's default."""

        def separately(entry):
            return "\n".join(f"{name}\n{entry[2]}" for name in entry[1].split(", "))

        if obj.docstring:
            obj.docstring.value = re.sub(
                r"(?m)^([\w*]+(?:, [\w*]+)+)\n(    .*(?:\n    .*)*)", separately, obj.docstring.value
            )

    def on_module(self, *, mod, **_):
        """Show the function, and not the module, where a package exports a function that is named as its module is."""
        for name in mod.exports or ():
            member = mod.members.get(name)
            if member is not None and not member.is_alias and member.is_module and name in member.members:
                mod.members[name] = griffe.Alias(name, member.members[name], parent=mod)
