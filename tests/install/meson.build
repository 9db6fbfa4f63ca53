test(
  'manual',
  find_program('manual'),
  args: meson.project_build_root(),
  depends: [broe, manual],
  suite: 'install',
  timeout: 120,
)

test('clone', find_program('clone'), suite: 'install', is_parallel: false, timeout: 600)

test(
  'examples',
  find_program('examples'),
  args: meson.project_build_root(),
  depends: [broe, broed, libbroe.get_shared_lib()],
  suite: 'install',
  is_parallel: false,
  timeout: 300,
)
