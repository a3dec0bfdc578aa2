"""The stages of a run. They hand each other record ids, so a stage that was finished is never redone."""
