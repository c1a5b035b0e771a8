"""Tables and documents as text, and writing them so that nothing is lost."""

import json
import math
import os
import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orbeam.errors import InputError
from orbeam.inputs.source import PathName, Source
from orbits.timescales import format_times

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CSV_ROWS = 50_000

Content = str | bytes | Iterator[str]


def _with_text_times(frame: "pd.DataFrame") -> "pd.DataFrame":
    texts = {}
    for name in (name for name in frame if frame[name].dtype.kind == "M"):
        known = frame[name].notna().to_numpy()
        micro = frame[name].to_numpy("datetime64[us]").astype("int64") * known
        texts[name] = np.where(known, format_times(micro / 1e6).astype(object), np.array(None))
    return frame.assign(**texts)


def csv_text(frame: "pd.DataFrame") -> Iterator[str]:
    """In pieces. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    guarded = {}
    for name in frame:
        if frame[name].dtype.kind == "b":
            guarded[name] = frame[name].map({True: "true", False: "false"})
        elif frame[name].dtype.kind == "O":
            texts = (text for text in frame[name].unique() if isinstance(text, str))
            if risky := {t: f"'{t}" for t in texts if t.lstrip(" ").startswith(_FORMULA_STARTS)}:
                guarded[name] = frame[name].replace(risky)
    frame = frame.assign(**guarded)
    return (
        _with_text_times(frame[start : start + _CSV_ROWS]).to_csv(
            index=False, header=not start, lineterminator="\r\n"
        )
        for start in range(0, max(len(frame), 1), _CSV_ROWS)
    )


def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    return _with_text_times(frame).to_dict("records")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(document: Any, indent: int | None = 1) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_plain(document), indent=indent) + "\n"


def input_records(sources: Sequence[Source]) -> list[dict[str, str]]:
    """Names without their folders, which are of no use to whoever gets the file."""
    found = {(s.path.name, s.sha256): None for s in sources if s.path}
    return [{"name": name, "sha256": digest} for name, digest in found]


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds back Ctrl-C, so that a set of files is replaced as a whole."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard = []
    before = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if heard:
        raise KeyboardInterrupt


def write_files(
    folder: PathName, files: Mapping[str, Content], inputs: Sequence[Source]
) -> list[Path]:
    """Write all to temporary names, then move them into place. No input is ever replaced."""
    paths = [Path(folder) / name for name in files]
    drafts = [path.with_name(f".{path.name}.{os.getpid()}.tmp") for path in paths]
    try:
        for path in filter(Path.exists, paths):
            if any(s.path and s.path.exists() and path.samefile(s.path) for s in inputs):
                raise InputError(
                    f"{path} is an input of this run, and would be overwritten. Choose another "
                    "folder"
                )
            if path.is_dir():
                raise InputError(
                    f"{path} is a folder, and stands in the way. Choose another folder"
                )
        Path(folder).mkdir(parents=True, exist_ok=True)
        for draft, content in zip(drafts, files.values(), strict=True):
            with draft.open("wb") as stream:
                for piece in [content] if isinstance(content, str | bytes) else content:
                    stream.write(
                        piece if isinstance(piece, bytes) else piece.encode(errors="replace")
                    )
                stream.flush()
                os.fsync(stream.fileno())
        with _uninterrupted():
            for draft, path in zip(drafts, paths, strict=True):
                draft.replace(path)
    except OSError as error:
        raise InputError(
            f"can't write into {folder}: {error.strerror or error}. Choose another folder"
        ) from None
    finally:
        for draft in filter(os.path.exists, drafts):
            draft.unlink()
    return paths
