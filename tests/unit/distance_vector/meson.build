test(
  'distance_vector',
  executable(
    'test-distance-vector',
    files('mesh.c', 'test_distance_vector.c'),
    dependencies: [criterion_dep, core_dep],
  ),
  timeout: 120,
)
