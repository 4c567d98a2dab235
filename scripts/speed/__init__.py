"""gtbench timed beside other tools. docs/performance.md has the method."""
