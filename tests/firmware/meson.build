schedules = executable('firmware_schedules', 'board.c', 'test_schedules.c', dependencies: support_dep)

foreach board : ['microbit', 'mps2-an385', 'mps2-an386']
  test(
    board,
    find_program('run'),
    args: [meson.project_build_root(), board],
    suite: 'firmware',
    depends: [broe, schedules],
    timeout: 600,
  )
endforeach

benchmark('cortex-m', find_program('bench'), args: meson.project_build_root(), depends: broe, timeout: 300)
