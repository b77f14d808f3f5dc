"""The one way from a scene to its fill: open, choose the gaps, plan, run, write.

The command line, `fill_file` and the app each build a `request.Request` and hand it to `fill.Fill`. The stages are
`opening`, `gaps`, `outputs` with `running`, and `writing`. Nothing is imported here, so that opening a file does not
wait for the solvers.
"""
