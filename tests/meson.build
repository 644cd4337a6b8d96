if get_option('fuzz')
  subdir('fuzz')
  subdir_done()
endif

criterion_dep = dependency('criterion', include_type: 'system')

foreach folder : run_command('sh', '-c', 'ls -d unit/*/meson.build bench/meson.build bench/*/meson.build 2>/dev/null; true', check: true).stdout().split()
  subdir(fs.parent(folder))
endforeach
