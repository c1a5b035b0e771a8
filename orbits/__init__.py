"""Time, propagation, frames, attitude, link budget and screening, on plain arrays.

Internal to Orbeam. Times are `utc_s`: seconds since 1970 without leap seconds.
"""
