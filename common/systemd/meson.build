# systemd reads these folders under /usr and /usr/local. /etc/braid and /run/braid do not follow
# the prefix: they are the programs' own defaults.
foreach unit : ['braid-cp.service', 'braid-dp.service']
  configure_file(
    input: unit + '.in',
    output: unit,
    configuration: {'bindir': get_option('prefix') / get_option('bindir')},
    install_dir: get_option('systemd_unit_dir'),
  )
endforeach

install_data('sysusers.conf', rename: 'braid.conf', install_dir: 'lib/sysusers.d')
install_data('tmpfiles.conf', rename: 'braid.conf', install_dir: 'lib/tmpfiles.d')
