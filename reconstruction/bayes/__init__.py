"""The default estimator: a complex Gaussian field, fitted to readings of its power."""

from reconstruction.bayes.estimator import FEWEST_SAMPLES, fit_bayes

__all__ = ["FEWEST_SAMPLES", "fit_bayes"]
