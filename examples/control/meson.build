control_sources = {
  'controller': ['controller.c', 'link.c'],
  'logger': ['logger.c'],
  'plant': ['plant.c', 'link.c'],
  'rogue': ['rogue.c'],
}
control = []

foreach program, sources : control_sources
  control += executable(program, sources, dependencies: broe_dep)
endforeach

# Exec= counts from the component file's folder, so that goes beside the programs.
foreach file : ['control.broe', 'run']
  control += import('fs').copyfile(file)
endforeach
