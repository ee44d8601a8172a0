"""From the lossless optimum to a design that passes the AC check. Start with `enforce`."""
