"""What an auditor is told of stored runs: their lineage, their differences and their replay."""
