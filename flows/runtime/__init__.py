"""What carries out a run: servers, child processes, Dask, Prefect's settings and artifacts."""
