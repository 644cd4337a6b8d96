distance_vector_sources = files(
  'decide.c',
  'distance_vector.c',
  'message.c',
  'peer.c',
  'table.c',
)
