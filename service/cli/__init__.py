"""The `myoserve` command. Each command imports what it needs when it runs, so `--help` is quick."""

import typer

from service.cli import analyse, jobs, operate, watch

app = typer.Typer(
    help="Models of muscle and heart electrophysiology. For research: not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(analyse.commands)
app.add_typer(watch.commands)
app.add_typer(jobs.commands, name="jobs")
app.add_typer(operate.commands)
app.add_typer(operate.key_commands, name="keys")
