/*
 * A network on paper: what the lab builds, the simulator runs and the planner studies.
 *
 * A link is a medium with ends, and each end is one router's interface on it. A point-to-point
 * link has two ends and a shared segment any number, so most users treat both alike. Routers and
 * links keep the order of their file, and parallel links stay apart.
 */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/config/config.h"
#include "common/error.h"
#include "common/vec.h"

#define TOPOLOGY_MAX_ROUTERS 50000U
#define TOPOLOGY_MAX_LINKS 500000U
#define TOPOLOGY_MAX_LINK_RISKS 64U
#define TOPOLOGY_MAX_NAME_BYTES 255U
#define TOPOLOGY_DEFAULT_BANDWIDTH UINT64_C(1000000000)
#define TOPOLOGY_DEFAULT_DELAY_US 1000U

struct topology_router {
	char *name;  /* unique, printable UTF-8, otherwise arbitrary: escape it wherever it goes */
	bool placed; /* whether x and y are known */
	double x, y; /* east and north; longitude and latitude on real maps */
};

/* The attributes are those of the direction that leaves the router. */
struct topology_end {
	uint32_t router;         /* index into topology.routers */
	uint64_t bandwidth;      /* bit/s, never 0 */
	uint32_t cost;           /* 0: not given, so it follows from the bandwidth */
	uint32_t broadcast_cost; /* 0: not given */
	enum link_role role;
	const char *port; /* from topology_keep(); NULL if not given */
};

struct topology_link {
	char *name; /* a segment has one; a point-to-point link may have a circuit id, or NULL */
	bool shared;
	struct topology_end *ends; /* on distinct routers; exactly two unless shared */
	uint32_t end_count;
	uint64_t delay_us;
	uint32_t mtu;    /* 0: not given */
	uint32_t *risks; /* distinct indexes into topology.risks */
	uint32_t risk_count;
};

struct demand {
	uint32_t from, to; /* distinct routers; a pair may come more than once, and adds up */
	double rate;       /* bit/s, above 0 */
};

struct demands VEC_OF(struct demand);

/* A zeroed struct is an empty topology. */
struct topology {
	char *name;
	struct topology_router *routers;
	uint32_t router_count;
	struct topology_link *links;
	uint32_t link_count;
	const char **risks; /* shared-risk link groups: the links of one fail together */
	uint32_t risk_count;
	struct demands demands; /* those that the file itself carries */
	char **warnings;        /* what the reader assumed or left out, one sentence each */
	uint32_t warning_count;
	uint64_t plain_unit; /* the bit/s in a capacity of "1", if the file has such; else 0 */
	GHashTable *router_by_name, *router_by_folded_name, *risk_by_folded_name;
	GStringChunk *kept;
};

static inline uint32_t topology_router_id(uint32_t index)
{
	return UINT32_C(0x0aff0000) + index + 1;
}

void topology_free(struct topology *topology);

void topology_warn(struct topology *topology, const char *format, ...) PRINTF_LIKE(2);
/* Prints each warning on stderr. Call it once after loading. */
void topology_print_warnings(const struct topology *topology);

/* A copy to free(): valid UTF-8, trimmed, with a space for each control character. */
char *topology_printable(const char *text);

/* The same, but it lasts as long as the topology. NULL for NULL or blank text. */
const char *topology_keep(struct topology *topology, const char *text);

/* Returns the new router's index. A name already in use gets the index added: "Paris#17". */
uint32_t topology_add_router(struct topology *topology, const char *name);
/* Both copy the ends and return the link, with the default delay, valid until the next addition. */
struct topology_link *topology_add_link(struct topology *topology, struct topology_end a,
                                        struct topology_end b);
struct topology_link *topology_add_segment(struct topology *topology, const char *name,
                                           const struct topology_end *ends, uint32_t count);

/* Puts the link into the group of this name, which is made if need be. */
int topology_add_risk(struct topology *topology, struct topology_link *link, const char *name,
                      struct error *err);
/* Returns the index of the group with this name, in any letter case, or -ENOENT. */
int topology_find_risk(const struct topology *topology, const char *name);

/* Returns the index of the router with this name, in any letter case if need be, or -ENOENT. */
int topology_find_router(const struct topology *topology, const char *name);

/* The names of all routers and segments, a line each, to g_free(). */
char *topology_names(const struct topology *topology);

/* Whether traffic may use this end. One `control` end reserves all of a point-to-point link. */
bool topology_carries_data(const struct topology_link *link, uint32_t end);

/*
 * Returns the number of connected parts, counting links that carry data. Unless NULL, part_of
 * receives each router's part, numbered from 0 in order of first appearance.
 */
uint32_t topology_parts(const struct topology *topology, uint32_t *part_of);
