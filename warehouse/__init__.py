"""What comes in and what is kept: sources, file readers, schema, snapshots and lineage."""
