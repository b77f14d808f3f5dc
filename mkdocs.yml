site_name: tensor-inpaint
site_description: Fill in what is missing from photographs and hyperspectral cubes, with no training.
strict: true
use_directory_urls: false  # So that the site can be read straight from its folder.
exclude_docs: "*.py"
hooks: [docs/root_pages.py]
watch: [inpaint, README.md]

nav:
  - Start: README.md
  - Use:
      - app.md
      - cli.md
      - python.md
      - files.md
      - gaps.md
      - defects.md
      - series.md
      - large-scenes.md
      - teaching.md
  - Methods:
      - auto.md
      - wide-holes.md
      - solvers.md
      - papers.md
      - performance.md
  - reference.md
  - Project:
      - CHANGELOG.md
      - CONTRIBUTING.md
      - architecture.md
      - sample_images/README.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [griffe_sphinx]  # Reads the `#:` comments on attributes.
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
