"""`python -m tests.support.unpaced ARGUMENT...` is `radiobridge ARGUMENT...`, but reads a burst from a link at once.

So the backlog of a long outage is there in a moment.
"""

import sys

from bridge import cli, session


def main():
    session.EVENTS_AT_ONCE = session.BYTES_AT_ONCE = 10**7
    sys.exit(cli.main())


if __name__ == "__main__":
    main()
