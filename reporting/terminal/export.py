"""Where an audit pack was written, and the hashes to keep."""

import shlex

from reporting.audit.pack_files import Export
from reporting.terminal.screen import Screen


def show_export(screen: Screen, export: Export) -> None:
    screen.line(f"Audit pack of run {export.run_id[:12]} ({export.as_of})", "bold")
    screen.facts(
        (
            ("File", f"{export.pack} ({export.files:,} files, {export.size / 1e6:,.1f} MB)"),
            ("Names", f"left out of {len(export.redacted)} records" if export.without_names else "included"),
            ("Chain head", export.chain_head),
            ("Manifest", export.manifest_hash),
        )
    )
    screen.line("Send these two hashes apart from the pack. A replay prints them again.")
    screen.remarks((), export.warnings)
    screen.line()
    screen.line(f"Next: peervest replay {shlex.quote(export.pack)}")
