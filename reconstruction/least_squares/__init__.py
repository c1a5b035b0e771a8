"""The paper's estimator, its bases, and the choice of its number of terms."""
