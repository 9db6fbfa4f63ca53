release_programs = executable('release_programs', 'test_programs.c', link_with: rig, dependencies: support_dep)
today = [actor, broe, broed, client, libbroe.get_shared_lib(), release_programs]

test('stored', find_program('run'), args: [meson.project_build_root(), 'stored'], depends: broe, suite: 'release', timeout: 900)
test(
  'released-programs',
  find_program('run'),
  args: [meson.project_build_root(), 'programs'],
  depends: today,
  suite: 'release',
  is_parallel: false,
  timeout: 900,
)
test(
  'next-layout',
  find_program('rehearse'),
  args: meson.project_build_root(),
  depends: today,
  suite: 'release',
  is_parallel: false,
  timeout: 900,
)
