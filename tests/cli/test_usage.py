"""What the command says when it is called wrongly. That is typer's work, and depends on its version and click's."""

import pytest


@pytest.mark.parametrize(
    "arguments", [["run"], ["run", "g.yaml", "--workers", "some"], ["run", "g.yaml", "--nonsense"], ["nonsense"]]
)
def test_a_wrong_command_line_gets_the_usage(cli, arguments):
    ran = cli(*arguments)
    assert (ran.code, "Usage" in ran.err) == (2, True)


@pytest.mark.parametrize("command", [[], ["run"], ["check"], ["plot"], ["blocks"], ["examples"], ["new"]])
def test_each_command_has_help(cli, command):
    ran = cli(*command, "--help")
    assert (ran.code, "Usage" in ran.out) == (0, True)
