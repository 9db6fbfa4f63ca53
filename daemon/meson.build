daemon_library = static_library(
  'broe-daemon',
  'access.c',
  'admission.c',
  'clients.c',
  'closing.c',
  'cpus.c',
  'linger.c',
  'log.c',
  'loop.c',
  'opening.c',
  'peer.c',
  'placement.c',
  'promises.c',
  'recovery.c',
  'requests.c',
  'revision.c',
  'session.c',
  'slice.c',
  'state.c',
  'status.c',
  'store.c',
  'system.c',
  'units.c',
  'watchdog.c',
  dependencies: [supervisor_dep, libsystemd, liburcu],
)

daemon_dep = declare_dependency(
  link_with: daemon_library,
  include_directories: include_directories('.'),
  dependencies: [supervisor_dep, libsystemd, liburcu],
)

broed = executable('broed', 'main.c', c_args: version_flag, dependencies: daemon_dep, install: true)
