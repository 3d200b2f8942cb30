"""A page of `page/` with its styles, scripts and data in one file that fetches nothing."""

import base64
import hashlib
import json
import re
from pathlib import Path

import msgspec

from wissel.errors import InputError

_PAGE = Path(__file__).with_name("page")
_LINKED = re.compile(r"<!-- linked -->.*<!-- /linked -->", re.DOTALL)
_STYLESHEET = re.compile(r'rel="stylesheet" href="console/page/([^"]+)"')
_MAIN_MODULE = re.compile(r'type="module" src="console/page/([^"]+)"')
_IMPORT = re.compile(r' from "\./([^"]+)"')


def write_page(path: Path, name: str, data: object) -> None:
    """Write the page `name` to `path`. Its scripts find `data` as JSON in the element `#report`."""
    page = _read(name)
    styles = "\n".join(_read(sheet) for sheet in _STYLESHEET.findall(page))
    (main,) = _MAIN_MODULE.findall(page)
    head = _embedded(styles, main, msgspec.json.encode(data).decode())
    try:
        path.write_bytes(_LINKED.sub(lambda _: head, page).encode())
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}") from None


def _embedded(styles: str, main: str, data: str) -> str:
    """What the page otherwise links to, under a policy that lets it fetch nothing."""
    library = f"/*\n{_read('vendor/d3-LICENSE.txt')}*/\n{_read('vendor/d3.min.js')}"
    modules = json.dumps({"imports": {name: _url(name) for name in _with_imports(main)}})
    start = f'import "{main}";'
    scripts = " ".join(_digest(script) for script in (library, modules, start))
    policy = f"default-src 'none'; img-src data:; style-src {_digest(styles)}; script-src data:"
    # In JSON, a "<" can only be inside a string. Escaped, no name can end the element.
    data = data.replace("<", "\\u003c")
    return (
        f'<meta http-equiv="Content-Security-Policy" content="{policy} {scripts}">\n'
        f"<style>{styles}</style>\n"
        f'<script type="application/json" id="report">{data}</script>\n'
        f"<script>{library}</script>\n"
        f'<script type="importmap">{modules}</script>\n'
        f'<script type="module">{start}</script>'
    )


def _with_imports(main: str) -> list[str]:
    """A module and all that it imports, directly or not."""
    modules = [main]
    for module in modules:
        modules += sorted(set(_IMPORT.findall(_read(module))).difference(modules))
    return modules


def _url(module: str) -> str:
    """A module in a data URL has no folder, so it imports the others by their bare names."""
    source = _IMPORT.sub(r' from "\1"', _read(module))
    return f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _read(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")
