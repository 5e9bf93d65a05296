"""Why a message did not arrive."""

import ssl

from bridge.errors import BridgeError, cause


class Undelivered(BridgeError):
    """The same message may arrive later."""

    def __init__(self, problem: str, *, wait: float = 0, lasting: bool = False) -> None:
        super().__init__(problem)
        self.wait = wait  # seconds for which the server asked to be left alone
        self.lasting = lasting  # someone may have to mend it, and frequent tries could get the account locked


class Unwanted(Undelivered):
    """The server refuses this message for good."""

    def __init__(self, problem: str, *, for_its_content: bool = False) -> None:
        super().__init__(problem)
        self.for_its_content = for_its_content


def network_trouble(error: BaseException) -> str:
    """From the innermost cause. A library's own text may quote the URL, so it is never used."""
    while error.__cause__ and not isinstance(error, TimeoutError):
        error = error.__cause__
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); a private authority goes in tls.ca"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({str(error.reason).lower().replace('_', ' ')}); check the URL's scheme and port"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError) and error.errno:
        return cause(error)
    return "it hung up, or its answer made no sense"
