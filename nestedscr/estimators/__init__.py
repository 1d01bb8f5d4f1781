"""Methods that turn simulated own funds into an SCR with an error bar."""
