"""The steps of a run, and the Prefect flows that run them."""
