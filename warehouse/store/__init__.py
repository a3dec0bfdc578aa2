"""The warehouse file: records named by what determines them, and the chain of who did what."""
