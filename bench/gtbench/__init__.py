"""The `gtbench` command, its benchmark harness and its reports. The Python interface is `gtcore`."""
