from nestedscr.cli import options


def command(
    config: options.Config,
    out: options.Out = options.RUNS,
    overrides: options.Set = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Compute the SCR of a config, and store the run."""
    from nestedscr.cli.output import conclude, showing_progress
    from nestedscr.workflows.run import run

    with showing_progress(quiet) as progress:
        stored = run(
            config, out, overrides=overrides or (), workers=workers, cluster=cluster, progress=progress
        )
    conclude(stored, as_json, quiet)
