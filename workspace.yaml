# Loads wsa.toml from the working folder, or the demo when there is none.
load_from:
  - python_module:
      module_name: wsa_assets.workspace
      location_name: wsa
