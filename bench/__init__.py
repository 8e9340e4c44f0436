"""Speed and memory, beside other reasoners in the same run. See docs/performance.md."""
