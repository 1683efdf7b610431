# `mkdocs build` writes the documentation to site/. It needs the extra `docs`, and any warning fails it.
site_name: edpcp
strict: true
use_directory_urls: false  # so that the pages open from disk
hooks: [scripts/docs_hooks.py]
watch: [README.md, edpcp, stopping]

theme:
  name: readthedocs
  highlightjs: false  # It would be loaded from the network.
  navigation_depth: 3
extra_css: [site.css]

validation:
  anchors: warn
  unrecognized_links: warn

markdown_extensions: [pymdownx.superfences]

plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/docs_hooks.py]
            filters: public
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            line_length: 100
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Planners: [tutorial.md, week.md, job-tables.md, workshops.md, people.md, policies.md, dispatch.md, shop-files.md, shops.md, results.md, reliability.md, reading.md]
  - Benchmarks: [benchmarks.md, scheduling.md, method.md, performance.md]
  - Stopping rules: [comparing.md, experiments.md, rules.md, bounds.md, stopping.md]
  - Other problems: [modelling.md, problems.md, two-stage.md, black-boxes.md]
  - Look-up: [glossary.md, api.md, reference.md, architecture.md]
