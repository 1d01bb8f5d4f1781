def command() -> None:
    """Print the JSON Schema of a run's config, for editors."""
    from nestedscr.cli.output import print_json
    from nestedscr.config.run_config import RunConfig
    from nestedscr.config.schema import config_schema

    print_json(config_schema(RunConfig))
