"""Peer events, from the workspace's files to the run."""

from tests.small_workspace import by_grant


def test_the_index_that_takes_an_acquired_peers_place_is_loaded(workspace):
    for award in ("psu", "cash"):
        workspace.edit(f"awards/{award}.toml", ', "P4"]', "]")
        workspace.append(f"awards/{award}.toml", '\n[peer_events]\nacquired = "index"\nindex = "P4"\n')
    workspace.write(
        "corrections.toml",
        '[[peer_event]]\nticker = "P3"\nkind = "acquired"\nknown = 2025-04-30\nreason = "Made up."\n',
    )
    run = workspace.run()
    assert run["complete"]
    assert by_grant(run)["G3"]["fair_value"] > 0
