scdoc = find_program('scdoc')

foreach page : [
  'braid-cp.8',
  'braid-dp.8',
  'braid-lab.8',
  'braid-sim.1',
  'braid.yaml.5',
  'braidctl.1',
]
  custom_target(
    input: 'man' / page + '.scd',
    output: page,
    command: scdoc,
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach

install_subdir(
  meson.current_source_dir(),
  strip_directory: true,
  exclude_directories: 'man',
  exclude_files: 'meson.build',
  install_dir: get_option('datadir') / 'doc/braid',
)
