/* The rules and limits that the readers of all formats share. */
#pragma once

#include "common/clock.h"
#include "common/text.h"
#include "common/units.h"
#include "controlplane/tools/topology/options.h"
#include "controlplane/topology/topology.h"

#define READ_DELAY_MAX_US (3600 * SECOND_US)
#define READ_COORDINATE_MAX 1e12
/* A smaller number without a unit hardly means bit/s. */
#define READ_LEAST_PLAIN_BANDWIDTH 1000000

/* The roles that a link between routers can have, indexed by enum link_role. */
extern const char *const read_role_names[];

/* Whether one more may follow the `count` so far. */
int read_check_router(size_t count, const char *name, struct error *err);
int read_check_link(size_t count, struct error *err);
int read_check_demand(size_t count, struct error *err);
int read_check_segment(const struct topology *topology, const struct topology_end *ends,
                       size_t count, struct error *err);

uint64_t read_default_bandwidth(const struct read_options *options);
/* "k" for 1000, to go before "bit/s". */
struct unit_text read_unit_prefix(double unit);
void read_warn_default_bandwidth(struct topology *topology, const char *path,
                                 const struct read_options *options, size_t without, size_t links);

/* Decodes a file's bytes, and warns if the encoding is a guess. The topology's names guide it. */
int read_text(struct topology *topology, const char *path, const void *data, size_t size,
              struct text *text, struct error *err);
/* Returns `rc`; if that is a failure, first puts the path and any line before the cause. */
int read_locate(const char *path, unsigned line, int rc, struct error *err);

/* Whether a name has the form ADDRESS/LENGTH or ADDRESS/MASK. */
bool read_names_prefix(const char *name);
