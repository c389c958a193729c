"""Print how many milliseconds one pull takes, in the home that TVWS_HOME names."""

import os
import time

import django


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    from federation.http import session_for
    from federation.peers.pull import pull
    from federation.peers.services import active_peers
    from protection.states import state_centres

    peer = active_peers().get()
    # A running worker did this set-up long ago, so it is not timed.
    session_for(peer.url)
    state_centres()
    started = time.perf_counter()
    pull(peer)
    print(1000 * (time.perf_counter() - started))


main()
