common_uses = [glib_dep, jansson_dep, math_dep, sodium_dep, threads_dep, yaml_dep, dependency('libsystemd'), dependency('uchardet')]

common_dep = declare_dependency(
  link_with: static_library(
    'common',
    files(
      'addr.c',
      'alloc.c',
      'cli.c',
      'code_page.c',
      'config/config.c',
      'config/numbering.c',
      'config/schema.c',
      'config/validate.c',
      'control_client.c',
      'error.c',
      'keyring.c',
      'log.c',
      'notify.c',
      'progress.c',
      'text.c',
      'units.c',
      'vec.c',
      'yaml_doc.c',
      'yaml_fields.c',
    ),
    c_args: '-DBRAID_VERSION="@0@"'.format(meson.project_version()),
    include_directories: root_include,
    implicit_include_directories: false,
    dependencies: common_uses,
  ),
  include_directories: root_include,
  dependencies: common_uses,
)
