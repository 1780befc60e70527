"""Keeping a database's password out of everything we print or store."""

import re
from urllib.parse import unquote, unquote_plus

_AFTER_USER = re.compile(r"^[^:/]*://[^:/]*:(.*)@", re.DOTALL)
_NAMED = re.compile(r"(?:pass|pwd|secret|token|key|credential|odbc_connect)\w*=([^&]+)", re.IGNORECASE)


def without_password(url: str) -> str:
    """The address with stars for its password, and for any parameter that may hold one."""
    if "://" not in url:
        return "***"
    for pattern in (_AFTER_USER, _NAMED):
        url = pattern.sub(
            lambda found: found[0][: found.start(1) - found.start()] + "***" + found.string[found.end(1) : found.end()],
            url,
        )
    return url


def scrub(message: str, url: str) -> str:
    """A driver's message without any secret of the address, as written or decoded."""
    secrets = {url} if "://" not in url else set()
    secrets |= {secret for pattern in (_AFTER_USER, _NAMED) for secret in pattern.findall(url)}
    secrets |= {decode(secret) for secret in secrets for decode in (unquote, unquote_plus)}
    secrets |= {part for secret in secrets for part in re.findall(r"(?i)(?:pwd|password)=([^;]+)", secret)}
    # An unescaped @ makes the driver take the end of the password for a host name, and print it.
    secrets |= {part for secret in secrets for part in secret.split("@")}
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(secret, "***")
    return message
