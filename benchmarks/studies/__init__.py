"""The sections of the calibration benchmark. Each takes the number of samples a design."""
