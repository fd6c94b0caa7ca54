"""What a review board reads: lineage, step manifests and reports."""
