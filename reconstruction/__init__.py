"""Bases, priors, noise, estimators, beam metrics and pattern formats, on plain arrays.

Internal to Orbeam. Power is linear, with 1 at the nominal peak gain. `angles_deg` are rows of
(angle, off-cut angle); `points` are rows of a domain's own one or two coordinates, in degrees.
"""
