project(
  'braid', 'c',
  version: '0.2.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'optimization=2', 'debug=true'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat-security',
  '-Wno-missing-field-initializers',
  # Routers must agree on floating-point weights, whichever CPU computed them.
  '-ffp-contract=off',
  language: 'c',
)
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif
if get_option('b_sanitize').contains('undefined')
  add_project_arguments('-fno-sanitize-recover=undefined', language: 'c')
endif

root_include = include_directories('.')
glib_dep = dependency('glib-2.0', include_type: 'system')
jansson_dep = dependency('jansson')
math_dep = cc.find_library('m')
mnl_dep = dependency('libmnl')
pcap_dep = dependency('libpcap')
sodium_dep = dependency('libsodium')
threads_dep = dependency('threads')
yaml_dep = dependency('yaml-0.1')
zmq_dep = dependency('libzmq', include_type: 'system')

# Folders add their programs here, so that all of them land side by side in the build folder:
# name -> keyword arguments of executable().
programs = {}

subdir('common')
subdir('common/channel')
subdir('common/systemd')
subdir('dataplane')
subdir('controlplane/algorithms')
subdir('controlplane/topology')
subdir('controlplane/core')
subdir('controlplane/ctl')
subdir('controlplane/daemon')
subdir('controlplane/tools/topology')
subdir('controlplane/tools/plan')
subdir('controlplane/tools/sim')
subdir('controlplane/tools/lab')

foreach name, arguments : programs
  executable(name, kwargs: arguments, install: true)
endforeach

subdir('docs')

if get_option('tests')
  subdir('tests')
endif
