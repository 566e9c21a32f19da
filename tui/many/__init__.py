"""Many runs at once: sweeps and batches, on local cores or a Dask cluster."""
