"""Many runs, on local processes or a cluster."""
