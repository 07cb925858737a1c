site_name: semfuzzy
site_dir: output/site
use_directory_urls: false # so that the built site also opens from a folder
hooks: [tools/site_hooks.py]
extra_css: [site.css]

nav:
  - Start:
      - index.md
      - tutorial.md
      - plugin.md
  - Your data:
      - files.md
      - drawn-answers.md
      - degrees.md
  - Analyses:
      - models.md
      - groups.md
      - factor-analysis.md
      - command-line.md
  - Evidence:
      - lavaan.md
      - method.md
      - calibration.md
      - replication.md
      - performance.md
  - Reference:
      - api.md
      - upgrading.md
      - saved-files.md
      - development.md

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: ["tools/site_hooks.py:SharedOptions"]
            docstring_options: { warnings: false } # the shared options are not in the signatures
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
