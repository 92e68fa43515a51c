"""From paths, globs and folders to the files worth reading, following delivery manifests."""

import glob
import json
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from advisor.addresses import Address, address_of
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import FilePath
from advisor.plural import counted, first_few
from advisor.tables.buckets.fetching import local_file
from advisor.tables.buckets.listing import files_below, matching

File: TypeAlias = Path | Address
_MONTH_FOLDER = re.compile(r".*(BILLING_PERIOD=[\d-]+|\d{8}-\d{8})", re.I)
_NOT_DATA = {
    ".md",
    ".sql",
    ".yml",
    ".yaml",
    ".toml",
    ".html",
    ".pdf",
    ".png",
    ".py",
    ".crc",
    ".metadata",
    ".jpg",
    ".jpeg",
    ".gif",
    ".docx",
    ".doc",
    ".pptx",
    ".ini",
    ".lnk",
    ".bak",
    ".tmp",
    ".sh",
}


@dataclass(frozen=True)
class Manifest:
    """A provider's list of the files that make up one delivery."""

    path: File
    parts: tuple[str, ...]
    period: str  # the same for every delivery of one export and month
    written: str


def _is_manifest(path: File) -> bool:
    return path.name.lower().endswith("manifest.json")


def _manifest(path: File) -> Manifest | None:
    try:
        with local_file(path) as local:
            content = json.loads(local.read_text("utf-8-sig"))
        run = content.get("runInfo", {})
        parts = (
            content.get("reportKeys")
            or content.get("dataFiles")
            or [b["blobName"] for b in content.get("blobs", [])]
        )
        month = _MONTH_FOLDER.search(path.absolute().as_posix())
        below = path.absolute().as_posix()[month.end() :] if month else f"{path.parent.name}/"
        stamp = re.search(r"(\d{4}-?\d\d-?\d\dT[\d:.]+|\d{12,14}(?=/))", below)
        period = f"{month[0]}/{path.name.lstrip('_')}" if month else str(path)
        written = re.sub(r"\D", "", str(run.get("submittedTime") or (stamp[0] if stamp else "")))
    except AdvisorError:
        raise
    except (ValueError, AttributeError, KeyError, TypeError, RecursionError, OSError):
        raise AdvisorError(
            "cannot read this manifest", "Download it again, or name the data files.", str(path)
        ) from None
    return (
        Manifest(path=path, parts=tuple(map(str, parts)), period=period, written=written) if parts else None
    )


def _live(manifests: Sequence[Manifest]) -> list[Manifest]:
    """Of each month's manifests, the newest if all are dated, or else the one at the top. With no
    way to tell, all."""
    months = defaultdict(list)
    for manifest in manifests:
        months[manifest.period].append(manifest)
    live = []
    for group in months.values():
        depth = 0 if all(m.written for m in group) else -1
        best = max((depth * len(m.path.parts), m.written) for m in group)
        live += [m for m in group if (depth * len(m.path.parts), m.written) == best]
    return live


def _unpacked(name: str) -> list[str]:
    return re.sub(r"\.(gz|zip)$", "", name).split("/")[::-1]


def _locate(key: str, manifest: Manifest, files: Sequence[File]) -> File:
    """A listed part's local copy: the file whose path ends most like it, or is beside the manifest."""
    wanted = _unpacked(key)

    def likeness(path: File) -> tuple[int, bool]:
        pairs = list(zip(_unpacked(path.absolute().as_posix()), wanted, strict=False))
        shared = next((i for i, (a, b) in enumerate(pairs) if a != b), len(pairs))
        return shared, path.parent == manifest.path.parent

    best = max(files, key=likeness, default=None)
    if best is None or likeness(best) < (1, True):
        raise AdvisorError(
            f"it lists {key}, which is missing",
            "Download the whole delivery, or name the data files.",
            str(manifest.path),
        )
    return best


def _stem(path: File) -> str:
    """What the numbered parts of one export share."""
    return re.sub(r"\d+\..*", "", path.as_posix())


def _follow(files: Sequence[File], notices: list[Notice]) -> list[list[File]]:
    data = [path for path in files if not _is_manifest(path)]
    live = _live([m for path in files if _is_manifest(path) and (m := _manifest(path))])
    groups = [[_locate(key, manifest, data) for key in manifest.parts] for manifest in live]
    listed = {path for group in groups for path in group}
    months = [found[0] for path in listed if (found := _MONTH_FOLDER.match(path.as_posix()))]
    stems = {_stem(path) for path in listed}
    unlisted = [path for path in data if path not in listed]
    stale = {p for p in unlisted if p.as_posix().startswith(tuple(months)) or _stem(p) in stems}
    if stale:
        notices.append(
            Notice(
                "older-delivery",
                f"Left out {counted(len(stale), 'file')} of older deliveries, which the manifest no longer "
                f"lists, such as {min(map(str, stale))}.",
            )
        )
    return groups + [[path] for path in unlisted if path not in stale]


def skipped(paths: Sequence[File]) -> list[Notice]:
    """The notice that these files hold no usage, if there are any."""
    if not paths:
        return []
    names = first_few([path.name for path in paths], most=12)
    message = f"Skipped {counted(len(paths), 'file')} in the folder with no usage: {names}."
    return [Notice("files-skipped", message)]


def _walk(folder: File, notices: list[Notice]) -> list[File]:
    below = files_below(folder) if isinstance(folder, Address) else filter(Path.is_file, folder.rglob("*"))
    files: list[File] = [path for path in below if path.name != "_SUCCESS" and path.suffix != ".crc"]
    files.sort(key=lambda path: path.parts)
    strays = [
        path
        for path in files
        if path.suffix.lower() in _NOT_DATA
        or re.fullmatch(r"thumbs\.db|(readme|license)(\..*)?", path.name, re.I)
        or any(
            part.startswith((".", "~$", "__MACOSX", "cost_and_usage_data_status"))
            for part in path.parts[len(folder.parts) :]
        )
    ]
    notices += skipped(strays)
    return sorted(set(files) - set(strays), key=lambda path: path.parts)


def _matches(source: FilePath) -> Sequence[File]:
    if address := address_of(source):
        return matching(address)
    if source == "-" or Path(source).exists():
        return [Path(source)]
    return sorted(map(Path, glob.glob(str(source), recursive=True)))


def _is_folder(path: File) -> bool:
    return path.size is None if isinstance(path, Address) else path.is_dir()


def discover(sources: Sequence[FilePath], notices: list[Notice]) -> list[list[File]]:
    """Groups of files. A group of several is one delivery, whose parts add up."""
    groups: list[list[File]] = []
    for source in sources:
        matches = _matches(source)
        if not matches:
            raise AdvisorError("there is no such file or folder", "Check the path.", str(source))
        files = [file for path in matches for file in (_walk(path, notices) if _is_folder(path) else [path])]
        if len(files) == 1 and _is_manifest(files[0]):
            listed = _manifest(files[0])
            nearby = [path for path in _walk(_export_folder(files[0]), []) if not _is_manifest(path)]
            found = [[_locate(key, listed, nearby) for key in listed.parts]] if listed else []
        else:
            found = _follow(files, notices)
        if not found:
            raise AdvisorError("there are no data files here", "Give a usage log or a bill.", str(source))
        groups += found
    return groups


def _export_folder(manifest: File) -> File:
    """CUR 2.0 keeps manifests under metadata/, beside data/."""
    above: Sequence[File] = manifest.absolute().parents[:3]  # metadata/, the month, and the delivery
    return next((folder.parent for folder in above if folder.name == "metadata"), manifest.parent)
