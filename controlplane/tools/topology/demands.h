/* Traffic between the routers of a topology, from a REPETITA or CSV file. */
#pragma once

#include "common/vec.h"
#include "controlplane/tools/topology/load.h"

#define DEMANDS_MAX_COUNT 4000000U

/* Warnings join those of the topology. On failure the demands are left empty. */
int demands_load(struct demands *demands, struct topology *topology, const char *path,
                 struct error *err);
int demands_parse(struct demands *demands, struct topology *topology, const char *path,
                  const void *data, size_t size, struct error *err);

/* Without a path, this copies the demands that the topology's file carries, which may be none. */
int demands_load_with(struct demands *demands, struct topology *topology, const char *path,
                      const struct read_options *options, struct error *err);
int demands_parse_with(struct demands *demands, struct topology *topology, const char *path,
                       const void *data, size_t size, const struct read_options *options,
                       struct error *err);
