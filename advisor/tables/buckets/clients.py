"""Each provider's client, with its usual credentials, and its failures in our own words.

A library's message can hold a signed address or a part of a key, so none is ever shown or logged.
"""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from advisor.addresses import EXTRAS, Address
from advisor.errors import AdvisorError

#: These four are by extra.
_LIBRARIES = {"s3": "s3fs", "azure": "adlfs", "gcs": "gcsfs"}
_PROTOCOLS = {"s3": "s3", "azure": "abfs", "gcs": "gcs"}
_SIGN_IN = {
    "s3": "Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
    "azure": "Set AZURE_STORAGE_ACCOUNT_NAME and run `az login`, or set AZURE_STORAGE_CONNECTION_STRING.",
    "gcs": "Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS.",
}
_PERMISSIONS = {
    "s3": "s3:ListBucket and s3:GetObject",
    "azure": "the role Storage Blob Data Reader",
    "gcs": "the role Storage Object Viewer",
}
_LOGGERS = ("fsspec", "s3fs", "botocore", "aiobotocore", "adlfs", "azure", "gcsfs", "google", "asyncio")
#: By what the names and messages of an error and its causes say. The first that fits decides.
_FAILURES = {
    "crt": r"MissingDependencyException",
    "session": r"UnauthorizedSSOToken|TokenRetrievalError|LoginRefreshRequired|(SSO|Login)TokenLoadError",
    "credentials": r"NoCredentials|PartialCredentials|ProfileNotFound|CredentialRetrievalError|"
    r"TokenLoadError|CredentialUnavailable|DefaultAzureCredential|DefaultCredentialsError|RefreshError|"
    r"(?i:provide either a connection_string|anonymous caller)",
    "access": r"PermissionError|ClientAuthenticationError|Authorization\w*(Failure|Mismatch)|"
    r"AuthenticationFailed|Forbidden|, 40[13]\b",
    "missing": r"FileNotFoundError|ResourceNotFoundError|NoSuchBucket",
}
#: A chain of causes can be a circle.
_MOST_CAUSES = 10


def _azure_settings(address: Address) -> dict[str, Any]:
    """adlfs names two of the command line's variables otherwise."""
    named = re.search("AccountName=([^;]+)", os.environ.get("AZURE_STORAGE_CONNECTION_STRING", ""), re.I)
    if address.account and named and named[1].lower() != address.account.lower():  # adlfs would read that one
        raise AdvisorError(
            "AZURE_STORAGE_CONNECTION_STRING is for another storage account than the address names",
            "Unset it, or give the connection string of this account.",
            str(address),
        )
    account = address.account or os.environ.get("AZURE_STORAGE_ACCOUNT")
    return {"anon": False, "account_name": account, "account_key": os.environ.get("AZURE_STORAGE_KEY")}


def _google_settings() -> dict[str, Any]:
    """Left to itself, gcsfs takes a lack of credentials for a wish to be anonymous. As in Google's own
    clients, an emulator is sent none."""
    os.environ.setdefault("GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT", "false")  # it needs more permissions
    return {"token": "anon" if os.environ.get("STORAGE_EMULATOR_HOST") else "google_default"}


def _settings(address: Address) -> dict[str, Any]:
    extra = EXTRAS[address.scheme]
    if extra == "azure":
        return _azure_settings(address)
    return _google_settings() if extra == "gcs" else {}


def client_of(address: Address) -> Any:
    """fsspec's own settings win over ours."""
    extra = EXTRAS[address.scheme]
    settings = _settings(address)
    for logger in map(logging.getLogger, _LOGGERS):
        if not logger.handlers:  # or Python would print its warnings
            logger.addHandler(logging.NullHandler())
    try:
        import_module(_LIBRARIES[extra])
    except ImportError:
        raise AdvisorError(
            f"{address.scheme}:// addresses need the {extra} extra",
            f'Install it: pip install ".[{extra}]" in the project.',
            str(address),
        ) from None
    fsspec = import_module("fsspec")
    configured = {
        name for scheme in EXTRAS if EXTRAS[scheme] == extra for name in fsspec.config.conf.get(scheme, {})
    }
    settings = {
        name: value for name, value in settings.items() if value is not None and name not in configured
    }
    return fsspec.filesystem(_PROTOCOLS[extra], use_listings_cache=False, **settings)


def _failure(error: BaseException | None) -> str:
    words: list[str] = []
    while error is not None and len(words) < _MOST_CAUSES:
        words.append(f"{type(error).__name__} {error}")
        error = error.__cause__ or error.__context__
    return next((name for name, pattern in _FAILURES.items() if re.search(pattern, " ".join(words))), "")


def _explained(error: Exception, address: Address) -> AdvisorError:
    extra = EXTRAS[address.scheme]
    causes_and_fixes = {
        "crt": ("this profile needs AWS's common runtime", 'Install it: pip install "botocore[crt]".'),
        "session": ("the sign-in has expired", "Run `aws sso login` or `aws login` for the profile."),
        "credentials": ("there are no credentials to read it with", _SIGN_IN[extra]),
        "access": (
            "access is denied",
            f"Check that your credentials are current, and have {_PERMISSIONS[extra]}.",
        ),
        "missing": ("there is no such bucket or file", "Check the address."),
        "": (
            f"the connection failed or was lost ({type(error).__name__}), so nothing was counted",
            "Check the network and the provider's settings, and run again.",
        ),
    }
    return AdvisorError(*causes_and_fixes[_failure(error)], str(address))


@contextmanager
def reading(address: Address, client: Any = None) -> Iterator[Any]:
    """The client for this address. Whatever it raises becomes one error, with no trace of the original.

    fsspec makes a client for each thread, and each would sign in anew, so threads share a `client`.
    """
    try:
        yield client or client_of(address)
        return
    except AdvisorError:
        raise
    except Exception as error:
        failure = _explained(error, address)
    raise failure from None
