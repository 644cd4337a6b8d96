foreach name, sources : {
  'standin': files('ethdev.c', 'models.c', 'nic.c'),
  'resetter': files('resetter.c'),
}
  shared_module(
    name,
    sources,
    include_directories: root_include,
    implicit_include_directories: false,
    dependencies: [dpdk_dep, threads_dep, cc.find_library('dl')],
  )
endforeach
