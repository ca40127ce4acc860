site_name: mmassoc
site_description: Simulate, rank and tune user association in millimetre-wave networks
site_dir: build/site
use_directory_urls: false  # so that the pages open from disk, without a server
strict: true
exclude_docs: /tools/
not_in_nav: /plugins/
hooks: [docs/tools/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would come from the network
  features: [navigation.footer, navigation.sections]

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
            allow_inspection: false
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            docstring_section_style: list
            filters:
              - "!^_"
              # Members that serve the engine and the solvers, and may change.
              - "!^(airtime_law|best_links|mean_airtimes|reach|slot_totals|split)$"
              - "!^(to|uses_scores|without_links)$"
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/rank-my-policy.md
      - tutorials/plan-my-deployment.md
      - tutorials/tune-on-my-log.md
  - Guides:
      - guides/writing-a-policy.md
      - guides/capacity.md
      - guides/tuning.md
      - guides/controller.md
      - guides/ray-traced-maps.md
      - guides/sweeps.md
      - guides/gymnasium.md
  - Reference:
      - reference/commands.md
      - reference/scenario-files.md
      - reference/tables.md
      - reference/reports.md
      - reference/json.md
      - reference/api.md
      - glossary.md
      - upgrading.md
  - Background:
      - background/trust.md
      - background/model.md
      - background/flows.md
      - background/radio.md
      - background/whittle-index.md
      - background/lagrangian.md
      - background/bounds.md
      - background/reproducing-the-paper.md
      - background/performance.md
      - background/architecture.md
