site_name: gistools
hooks: [scripts/docs_site.py]
use_directory_urls: false  # so that the site opens from a folder
theme:
  name: readthedocs
  highlightjs: false
validation:
  links: {not_found: warn, anchors: warn, absolute_links: warn, unrecognized_links: warn}
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            separate_signature: true
            filters: ["!^_"]
