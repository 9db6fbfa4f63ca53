client = executable('client', 'client.c', dependencies: internal_dep)
rig = static_library('rig', 'rig.c', dependencies: support_dep)

foreach name : ['faults', 'keeping', 'requests', 'serving']
  test(
    name,
    executable('daemon_' + name, 'test_' + name + '.c', link_with: rig, dependencies: support_dep),
    suite: 'daemon',
    env: paths + {'BROED': broed.full_path(), 'CLIENT': client.full_path()},
    depends: [broe, broed, client],
    is_parallel: false,
    timeout: 300,
  )
endforeach
