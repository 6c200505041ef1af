"""What quantization cost: responses, noise, sweeps and the report."""
