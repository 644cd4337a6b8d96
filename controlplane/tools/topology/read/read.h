/* The readers of each format, and the rules that they share. */
#pragma once

#include "common/clock.h"
#include "common/text.h"
#include "controlplane/topology/topology.h"

#define READ_DELAY_MAX_US (3600 * SECOND_US)
#define READ_COORDINATE_MAX 1e12
#define READ_LEAST_PLAIN_BANDWIDTH                                                                 \
	1000000 /* a smaller number without a unit hardly means bit/s                              \
	         */
#define READ_DEMANDS_SIGNATURE "^\\h*DEMANDS\\h+\\d+\\h*$"

struct import;

/* Braid's own format is strict, and has no use for an import's allowances. */
int read_yaml(struct topology *topology, const char *path, const struct text *text,
              struct error *err);

/* These may cut up the text. On failure the import's line tells where. */
int read_brite(struct import *import, char *text, struct error *err);
int read_csv(struct import *import, char *text, struct error *err);
int read_gml(struct import *import, char *text, struct error *err);
int read_graphml(struct import *import, char *text, struct error *err);
int read_json(struct import *import, char *text, struct error *err);
int read_repetita(struct import *import, char *text, struct error *err);

/* The roles that a link between routers can have, indexed by enum link_role. */
extern const char *const read_role_names[];

/* Whether one more may follow the `count` so far. */
int read_check_router(size_t count, const char *name, struct error *err);
int read_check_link(size_t count, struct error *err);
int read_check_segment(const struct topology *topology, const struct topology_end *ends,
                       size_t count, struct error *err);
void read_warn_default_bandwidth(struct topology *topology, const char *path, size_t without,
                                 size_t links);

/* Decodes a file's bytes, and warns if the encoding is a guess. The topology's names guide it. */
int read_text(struct topology *topology, const char *path, const void *data, size_t size,
              struct text *text, struct error *err);
/* Whether a line near the top matches the regular expression, in any letter case. */
bool read_opens_with(const struct text *text, const char *pattern);
/* Returns `rc`; if that is a failure, first puts the path and any line before the cause. */
int read_locate(const char *path, unsigned line, int rc, struct error *err);
