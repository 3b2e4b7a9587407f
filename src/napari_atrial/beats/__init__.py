"""Finding, aligning and sorting QRS complexes."""
