/* Topologies as files. YAML and JSON read back as the same network. */
#pragma once

#include "controlplane/topology/topology.h"

#include <stdio.h>

/* The caller checks the stream for errors. */
void topology_write_yaml(const struct topology *topology, FILE *out);
void topology_write_json(const struct topology *topology, FILE *out); /* NetworkX node-link */
void topology_write_dot(const struct topology *topology, FILE *out);

/* The three by name, for --format. The names end with NULL. */
extern const char *const topology_writer_names[];
extern void (*const topology_writers[])(const struct topology *topology, FILE *out);
