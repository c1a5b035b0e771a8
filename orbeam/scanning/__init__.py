"""The manoeuvre that sweeps the beam across a calibrator: its path, its timing and its check."""
