"""Evidence that a model is sound: its checks, the trace of a path, and the trial of users' classes."""
