site_name: xtcore
site_description: JPEG XT for Python
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true  # the signatures and docstrings of the options are made at import
            preload_modules: [xtcore, xtcore_plugins]
            docstring_style: sphinx
            docstring_options:
              warnings: false
            show_root_heading: true
            show_root_full_path: true
            show_source: false
            show_bases: false
            separate_signature: true
            heading_level: 3
            filters: ["!^_"]

nav:
  - index.md
  - Guides:
      - guides/thumbnails.md
      - guides/upload-sites.md
      - guides/phone-photographs.md
      - guides/renders.md
      - guides/scientific-data.md
      - guides/training-sets.md
      - large-images.md
      - glossary.md
  - Interfaces:
      - api.md
      - reference.md
      - command.md
      - viewer.md
      - pillow.md
      - imageio.md
      - existing-programs.md
  - Topics:
      - choosing-settings.md
      - editing.md
      - inheritance.md
      - gain-maps.md
      - colour.md
      - measurements.md
      - privacy.md
      - file-formats.md
      - tone-mapping.md
      - metrics.md
  - Background:
      - performance.md
      - compression.md
      - papers.md
      - format.md
      - security.md
      - platforms.md
      - architecture.md
