"""From bytes to text, lists and mappings, within the limits."""

import codecs
import gc
import json
import os
import re
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from subprocess import PIPE, Popen
from tempfile import mkdtemp
from typing import Any

import yaml

from evaclib import limits
from evaclib.errors import InputError, warn
from evaclib.io import undo

_ENCODINGS = (
    *("Windows-1252", "Shift_JIS", "cp932", "EUC-JP", "GB18030", "Big5", "cp949", "cp874", "KOI8-R"),
    *(f"Windows-{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257)),
)
_NOT_WESTERN = r"[^\x00-\x7f]{3}|[a-z][¹³¿£¥¾]|[¹³¿£¥¾][a-z]|[ƒ‚„†‡ˆ‰‹]\w"
_READ: ContextVar[set[Path]] = ContextVar("files read")


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """Collect the resolved path of every file that is read in this block, so that none is overwritten."""
    token = _READ.set(set())
    try:
        yield _READ.get()
    finally:
        _READ.reset(token)


@contextmanager
def uncollected() -> Iterator[None]:
    """Pause the search for cycles, which would take half the time of building a city's roads."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.freeze()  # and at once unfreeze, which files the new objects as old without a search
            gc.unfreeze()
            gc.enable()


@contextmanager
def blame(where: object) -> Iterator[None]:
    """Put a file's name before the message of any `InputError` that does not have it yet."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(where)):
            raise
        raise InputError(f"{where}: {error}") from None


@contextmanager
def damaged(path: Path | str, kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # parsers of XML, ZIP and PBF raise a dozen unrelated types
        raise InputError(
            f"{path}: this is not {kind}, or it is damaged or cut off ({error!s:.150})"
        ) from None


@contextmanager
def unknown_kind(path: object, known: bool, kinds: str) -> Iterator[None]:
    """A file with an ending that is not `known` may be tried. If that fails, its kind is to blame."""
    try:
        yield
    except InputError:
        if known or not (isinstance(path, Path) and os.path.isfile(path)):
            raise
        raise InputError(f"{path}: evaclib does not read this kind of file; {kinds}") from None


def needs_maps(module: str) -> Any:
    """Import a library of the `maps` extra, or say how to get it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'this map needs {module}, from the maps extra; in a clone: pip install ".[maps]"'
        ) from None


def check_file(path: Path, most: float) -> None:
    """Refuse anything but an ordinary file of at most `most` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: " + ("this is not a file" if path.exists() else "no such file"))
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if size > most:
        raise InputError(f"{path}: the file has {size:,} bytes, and the limit is {most:,}")
    _READ.get(set()).add(path.resolve())


def read_text(path: Path, most: float | None = None, encoding: str = "", words: Collection[str] = ()) -> str:
    """The text of a file, with plain line ends. An `encoding` that is not given or Unicode is guessed."""
    check_file(path, most or limits.FILE_BYTES)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return decoded(data, path, encoding, words)


def decoded(data: bytes, path: Path, encoding: str = "", words: Collection[str] = ()) -> str:
    """The same for the bytes of a file that is already read."""
    marked = "utf-8" if len(data) < 4 else json.detect_encoding(data)  # by the mark, or the zero bytes
    try:
        text = data.decode(encoding or marked)
    except LookupError:
        raise InputError(f"{path}: {encoding} is not an encoding, as are utf-8 and cp1252") from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        if encoding:
            raise InputError(f"{path}, line {line}: the text is not {encoding}") from None
        if marked == "utf-8" and re.search(b"[\x00-\x08]", data):
            raise InputError(f"{path}: this is not a text file") from None
        if marked != "utf-8" or not (guess := _guess_encoding(data, words)):
            raise InputError(f"{path}, line {line}: the text is damaged; save the file as UTF-8") from None
        text = data.decode(guess)
        warn(
            f"{path} is not UTF-8, so it was read as {guess}; check the letters on line {line}, "
            "and if they are wrong, give its encoding beside its file"
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff")
    if re.search("[\x00-\x08]", text):
        raise InputError(f"{path}: this is not a text file")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text


def _guess_encoding(data: bytes, words: Collection[str]) -> str | None:
    """The likeliest encoding in which the text has these words; None for UTF-8 with some bytes damaged."""
    from charset_normalizer import from_bytes

    as_utf8, western = data.decode("utf-8", "replace"), data.decode("cp1252", "replace")
    bad = as_utf8.count("\ufffd")  # letters beyond ASCII that are not UTF-8, and those that are
    good = len(re.findall("[^\x00-\x7f]", as_utf8)) - bad
    readings = {}
    for name in _ENCODINGS:
        with suppress(UnicodeError):
            readings[name] = data.decode(name)[:100_000].casefold()
    foreign = [part for word in words for part in word.split("_") if not part.isascii()]
    fitting = [name for name, text in readings.items() if all(word in text for word in foreign)]
    if foreign and fitting:
        readings = {name: readings[name] for name in fitting}
    elif good >= bad:
        return None
    # A few accents are too little for a detector to go on, and are most often Western.
    if "Windows-1252" in readings and not re.search(_NOT_WESTERN, western):
        return None if good else "Windows-1252"
    best = from_bytes(data, cp_isolation=list(readings), threshold=1).best() if readings else None
    spelt = {codecs.lookup(name).name: name for name in readings}
    return spelt.get(codecs.lookup(best.encoding).name) if best else None


def parse_json(text: str, path: Path) -> Any:
    """JSON, without repeated keys."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            seen: dict[str, int] = {}
            key = next(key for k, (key, _) in enumerate(pairs) if seen.setdefault(key, k) != k)
            raise InputError(f"{path}: the key {key} appears twice in one object")
        return result

    try:
        return json.loads(text, object_pairs_hook=mapping)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cut = "; is the file cut off?" if not text[error.pos :].strip() or "Unterminated" in error.msg else ""
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}){cut}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is nested too deeply, or a number is too long") from None


def parse_yaml(text: str, path: Path) -> Any:
    """YAML in which every single value is text, so that the names `no`, `007` and `1e3` survive.

    It is built from the parser's events, to refuse repeated keys, deep nesting and runaway aliases.
    """
    stack: list[tuple[list[Any], str | None, int]] = [([], None, 0)]  # items, anchor, values before it
    anchors: dict[str | None, tuple[Any, int]] = {}
    values = aliased = 0
    if text.count("\n") > limits.YAML_LINES:
        raise InputError(f"{path}: the limit is {limits.YAML_LINES:,} lines; keep long tables in CSV files")
    try:
        for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            line = event.start_mark.line + 1 if event.start_mark else 0
            value: Any
            if isinstance(event, yaml.ScalarEvent):
                value, anchor, size = event.value, event.anchor, 1
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise InputError(f"{path}, line {line}: the alias *{event.anchor} is not defined")
                (value, size), anchor = anchors[event.anchor], None
                values, aliased = values + size, aliased + size
                if aliased > limits.ALIASED_VALUES:
                    raise InputError(f"{path}: aliases stand for over {limits.ALIASED_VALUES:,} values")
            elif isinstance(event, yaml.CollectionStartEvent):
                stack.append(([], event.anchor, values))
                if len(stack) > limits.NESTING:
                    raise InputError(f"{path}, line {line}: nested more than {limits.NESTING} deep")
                continue
            elif isinstance(event, yaml.CollectionEndEvent):
                items, anchor, before = stack.pop()
                is_list = isinstance(event, yaml.SequenceEndEvent)
                value = [item for item, _ in items] if is_list else _mapping(items, path)
                size = values - before + 1
            else:
                continue
            values += 1
            anchors[anchor] = value, size
            stack[-1][0].append((value, line))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        cut = "; is the file cut off?" if mark and not text[mark.index :].strip() else ""
        line = min(mark.line + 1, text.rstrip().count("\n") + 1) if mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML ({error.problem}){cut}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML ({str(error).splitlines()[0]})") from None
    documents = [value for value, _ in stack[0][0] if value != ""]
    if len(documents) != 1:
        raise InputError(f"{path}: the file holds {len(documents)} YAML documents, and it needs one")
    return documents[0]


def _mapping(items: list[tuple[Any, int]], path: Path) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for (key, line), (value, _) in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise InputError(f"{path}, line {line}: a key must be plain text")
        if key in result:
            raise InputError(f"{path}, line {line}: the key {key} appears twice")
        result[key] = value
    if isinstance(result.get("<<"), dict):  # YAML's way to copy another mapping
        return {**result.pop("<<"), **result}
    return result


def write_files(folder: Path, texts: Mapping[str, str | bytes]) -> list[Path]:
    """Write all of these files or none: after a failure or a kill, the earlier ones are as they were."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(mkdtemp(dir=folder.resolve(), prefix=".evaclib-"))
        with _watched(scratch) if len(texts) > 1 else nullcontext():
            try:
                _replace_all(scratch, folder, texts)
            finally:  # after Ctrl-C too, or a file that a spreadsheet holds open
                undo.undo(scratch)
    except OSError as error:
        raise InputError(
            f"{error.filename2 or error.filename or folder}: cannot write here ({error.strerror})"
        ) from None
    return [folder / name for name in texts]


def _replace_all(scratch: Path, folder: Path, texts: Mapping[str, str | bytes]) -> None:
    new, before = scratch / "new", scratch / "before"
    for part in (new, before / "old", before / "absent"):
        part.mkdir(parents=True)
    for name, text in texts.items():
        (new / name).write_bytes(text if isinstance(text, bytes) else text.encode(errors="replace"))
        if (folder / name).exists():
            shutil.copy2(folder / name, before / "old" / name)
        else:
            (before / "absent" / name).touch()
    for name in texts:
        os.replace(new / name, folder / name)
    before.rename(scratch / "done")


@contextmanager
def _watched(scratch: Path) -> Iterator[None]:
    """Have another process undo the writing if this one dies. No system replaces several files at once."""
    command = [sys.executable, "-I", "-S", undo.__file__, str(scratch)]
    with Popen(command, stdin=PIPE, stdout=PIPE, start_new_session=True) as watcher:
        assert watcher.stdout
        watcher.stdout.readline()
        try:
            yield
        finally:  # not by the pipe, which a process forked meanwhile would hold open
            watcher.kill()
