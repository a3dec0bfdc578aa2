"""Editing a warehouse or a pack as someone who knows its format would."""

import hashlib
import json
import zipfile
from contextlib import closing

import duckdb

from tests.command_line import peervest
from warehouse.store import chain
from warehouse.store.records import open_store

NEW_DIGEST = "UPDATE records SET digest = sha256(array_to_string([body::VARCHAR] || parents, chr(10)))"


def sql(folder, *statements):
    with closing(duckdb.connect(folder / "warehouse.duckdb")) as connection:
        return [connection.execute(statement).fetchall() for statement in statements][-1]


def rewrite(folder, kind, old, new):
    """Change the first such record, and give it a digest that fits. Returns its label."""
    ((name,),) = sql(
        folder,
        f"SELECT id FROM records WHERE kind = '{kind}' AND contains(body, '{old}') ORDER BY slot LIMIT 1",
    )
    sql(folder, f"UPDATE records SET body = replace(body, '{old}', '{new}') WHERE id = '{name}'", NEW_DIGEST)
    return f"{kind} {name[:12]}"


def forge_chain(folder, **software):
    with open_store(folder / "warehouse.duckdb", write=True) as store:
        links = chain.links(store)
        store.database.rows("DELETE FROM chain")
        for link in links:
            chain.append(
                store, link.action, link.record_id, link.as_of, link.done_by, link.software | software
            )


def exported(workspace, path, *flags):
    outcome = peervest("export", "latest", "--output", path, "--workspace", workspace, *flags)
    assert outcome.status == 0, outcome.err
    return path


def members(pack):
    with zipfile.ZipFile(pack) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def with_manifest(files, **fields):
    """The files under a manifest that vouches for them as they now are."""
    hashes = {
        name: hashlib.sha256(content).hexdigest()
        for name, content in files.items()
        if name != "manifest.json"
    }
    manifest = json.loads(files["manifest.json"]) | {"files": hashes} | fields
    return files | {"manifest.json": json.dumps(manifest).encode()}


def causes(outcome):
    return "\n".join(problem["cause"] for problem in outcome.json["problems"])
