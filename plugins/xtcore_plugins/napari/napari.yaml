name: xtcore
display_name: JPEG XT
contributions:
  commands:
    - id: xtcore.get_reader
      python_name: xtcore_plugins.napari:get_reader
      title: Open JPEG XT
  readers:
    - command: xtcore.get_reader
      filename_patterns: ["*.jxt"]
      accepts_directories: true
