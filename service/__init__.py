"""The service around the science: HTTP, jobs, storage, file readers and exports."""
