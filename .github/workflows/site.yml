# Publishes the lessons as a site that needs no server. In the repository's settings, under Pages,
# choose "GitHub Actions" as the source first.
name: Site

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: site

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install ".[site]"
      - name: Build the site from notebooks/
        run: |
          binder="https://mybinder.org/v2/gh/$GITHUB_REPOSITORY/$GITHUB_SHA"
          proged-widgets site _site notebooks --binder "$binder?urlpath=lab/tree/notebooks/index.ipynb"
      - uses: actions/upload-pages-artifact@v3
        with:
          path: _site

  publish:
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
