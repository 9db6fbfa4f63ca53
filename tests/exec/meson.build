plain_sources = files(
  'plain.c',
  'plain_channels.c',
  'plain_differential.c',
  'plain_io.c',
  'plain_policies.c',
  'plain_process.c',
  'plain_state.c',
  'plain_waits.c',
)
unsanitized = ['b_sanitize=none']
plain = executable(
  'plain',
  plain_sources,
  include_directories: lib_include,
  dependencies: [threads, cc.find_library('m')],
  override_options: unsanitized,
)
plain_static = executable(
  'plain-static',
  objects: plain.extract_all_objects(recursive: false),
  dependencies: [threads, cc.find_library('m')],
  link_args: '-static',
  override_options: unsanitized,
)

launch = static_library('launch', 'launch.c', dependencies: support_dep)
exec_paths = paths + {'PLAIN': plain.full_path(), 'STATIC': plain_static.full_path()}

exec_programs = []

foreach name : ['io', 'programs', 'shim', 'state']
  exec_programs += executable('exec_' + name, 'test_' + name + '.c', link_with: launch, dependencies: support_dep)
  test(
    name == 'io' ? 'differential' : name,
    exec_programs[-1],
    suite: 'exec',
    env: exec_paths,
    depends: [broe, car, plain, plain_static, shim],
    is_parallel: false,
    timeout: 300,
  )
endforeach
