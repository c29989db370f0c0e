"""Development tools: notebook editing, the site, benchmarks and long simulations."""
