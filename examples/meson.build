executable('minimal', 'minimal.c', dependencies: broe_dep)
# Only so that it is compiled and linted.
executable('pump', 'pump.c', dependencies: threads)

examples_folder = get_option('datadir') / 'broe/examples'
install_data('minimal.c', 'pump.c', 'tasks.csv', install_dir: examples_folder)
install_subdir('prices', install_dir: examples_folder)
install_subdir('systems', install_dir: examples_folder)
install_subdir('control', install_dir: examples_folder, exclude_files: 'meson.build')

subdir('car')
subdir('control')
