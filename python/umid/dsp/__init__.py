"""Signal processing that knows no scheme: pulses, resampling, spectra, lines, equalizers."""
