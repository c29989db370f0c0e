# Publishes the site. In the repository's settings, set Pages > Source to "GitHub Actions".
name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages
  cancel-in-progress: false

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements-dev.txt
      - uses: actions/setup-node@v6
        with:
          node-version: 22
          cache: npm
      - run: pip install -r requirements-dev.txt -e .
      - name: Fetch the data sets
        # A page whose data cannot be fetched is built from its stored outputs.
        run: |
          for call in 'jtpa()' 'star()' 'births()' 'births("pennsylvania")' 'fertility()'; do
            python -c "import rankpres as rp; rp.datasets.$call" || echo "::warning::No data for $call"
          done
      - run: python -m tools.site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _docs

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
