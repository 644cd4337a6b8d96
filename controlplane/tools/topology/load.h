/* Topologies from files. What a reader assumed or left out is in the topology's warnings. */
#pragma once

#include "controlplane/tools/topology/options.h"
#include "controlplane/topology/topology.h"

#define TOPOLOGY_MAX_FILE_BYTES (64U << 20)

/* Reads a file of any known format, told by its content. On failure the topology is left empty. */
int topology_load(struct topology *topology, const char *path, struct error *err);
/* The same for a file's bytes. The path serves only as a name. */
int topology_parse(struct topology *topology, const char *path, const void *data, size_t size,
                   struct error *err);

int topology_load_with(struct topology *topology, const char *path,
                       const struct read_options *options, struct error *err);
int topology_parse_with(struct topology *topology, const char *path, const void *data, size_t size,
                        const struct read_options *options, struct error *err);
