"""Addresses in buckets: s3://, az:// and gs://. Nothing here reaches a network."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath, PurePosixPath

from advisor.errors import AdvisorError

#: By scheme: the extra that reads it.
EXTRAS = {
    "s3": "s3",
    "s3a": "s3",
    "az": "azure",
    "abfs": "azure",
    "abfss": "azure",
    "gs": "gcs",
    "gcs": "gcs",
}
#: A scheme has two letters or more, unlike a drive. A Path keeps only one of the slashes.
_ADDRESS = re.compile(rf"([a-z][a-z0-9+]+)://|({'|'.join(EXTRAS)}):/", re.I)
#: Azure's long form names the storage account, in the public cloud.
_IN_ACCOUNT = re.compile(r"([a-z0-9$-]+)@([a-z0-9]+)\.(?:dfs|blob)\.core\.windows\.net", re.I)


@dataclass(frozen=True, order=True)
class Address:
    """A file or folder in a bucket, with as much of a Path's interface as finding files needs."""

    scheme: str
    path: PurePosixPath  # from the bucket's name on
    account: str = ""  # Azure's storage account, if the address names it
    size: int | None = field(default=None, compare=False)  # of a file that has been listed
    version: str = field(default="", compare=False)  # its ETag

    def __str__(self) -> str:
        bucket, *key = self.path.parts
        host = f"{bucket}@{self.account}.dfs.core.windows.net" if self.account else bucket
        return f"{self.scheme}://{'/'.join([host, *key])}"

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def suffix(self) -> str:
        return self.path.suffix

    @property
    def parts(self) -> tuple[str, ...]:
        return self.path.parts

    @property
    def parents(self) -> list["Address"]:
        return [replace(self, path=path, size=None, version="") for path in self.path.parents if path.parts]

    @property
    def parent(self) -> "Address":
        return next(iter(self.parents), self)

    def absolute(self) -> "Address":
        return self

    def as_posix(self) -> str:
        return str(self)


def _scheme_in(source: object) -> re.Match[str] | None:
    return _ADDRESS.match(str(source)) if isinstance(source, Address | str | PurePath) else None


def is_address(source: object) -> bool:
    """Whether this begins with a scheme, and so is not a local path."""
    return bool(_scheme_in(source))


def address_of(source: object) -> Address | None:
    """None for a local file. An address that could hold a secret is refused, and never repeated."""
    if isinstance(source, Address):
        return source
    found = _scheme_in(source)
    if not found:
        return None
    scheme = (found[1] or found[2]).lower()
    rest = str(source)[found.end() :]
    if scheme not in EXTRAS:
        raise AdvisorError(f"{scheme}:// addresses are not read", "Give a path, or s3://, az:// or gs://.")
    bucket, _, key = rest.partition("/")
    in_account = _IN_ACCOUNT.fullmatch(bucket) if EXTRAS[scheme] == "azure" else None
    if re.search(r"\?.*=", rest) or not (in_account or re.fullmatch(r"[\w.$-]+", bucket)):
        raise AdvisorError(
            f"an address is not of the form {scheme}://BUCKET/PATH",
            "Leave out any key, signature or host. Credentials come from the provider's usual places.",
        )
    if in_account:
        return Address(scheme, PurePosixPath(in_account[1], key.lstrip("/")), account=in_account[2])
    return Address(scheme, PurePosixPath(bucket, key.lstrip("/")))


def refuse_address(source: object, what: str) -> None:
    """`what` must be a local file."""
    if is_address(source):
        raise AdvisorError(f"{what} cannot be in a bucket", "Give a local path.")
