/*
 * The routes file: lines of PREFIX via ADDRESS [dev INTERFACE] [weight N] [check ADDRESS]...
 * [via ...]... [metric N]
 *
 * Reading checks the whole file and touches nothing else, so it may run on any thread and a bad
 * file changes nothing. Applying goes a slice at a time, and then sweeps the previous file's
 * routes.
 */
#pragma once

#include "controlplane/daemon/rib/rib.h"

#define ROUTES_FILE_MAX (512 << 20)

/* What follows the prefix, shared by the lines that say the same. */
struct file_way {
	uint32_t first_gateway;
	uint32_t gateway_count;
	uint32_t metric;
	int8_t preference;
	uint8_t discard;     /* enum discard, if it has no gateways */
	uint8_t family;      /* of "default" */
	struct group *group; /* known only in the slice that ends at `slice_end` */
	size_t slice_end;
};

struct file_route {
	struct ip_prefix prefix;
	uint32_t way;
};

/* A zeroed one has no routes. */
struct routes_file {
	VEC(struct file_route) routes;
	VEC(struct file_way) ways;
	VEC(struct gateway) gateways;
	size_t semicolon_line; /* the first route that a semicolon made a comment, or 0 */
	size_t mtu_line;       /* the first route with an MTU of its own, or 0 */
	size_t other_tables, other_table_line; /* how many routes are of those, and the first */
	bool applying;
	size_t applied;
	size_t repeated; /* routes with the prefix and metric of an earlier line */
};

/* Reads the configuration's routes file, if it has one. On failure there is nothing to free. */
int routes_file_load(const struct config *config, struct routes_file *file, struct error *err);
/* Cuts up `text`. */
int routes_file_parse(const struct config *config, char *text, struct routes_file *file,
                      struct error *err);
void routes_file_free(struct routes_file *file);

/* Names a gateway that no interface faces; its routes wait until one does. */
int routes_file_check_gateways(const struct routes_file *file, const struct interfaces *interfaces,
                               struct error *err);
/* Logs that, and whatever else is probably unwanted. */
void routes_file_warn(const struct routes_file *file, const struct interfaces *interfaces);

/* How many routes applying it would leave. Warns of the rest, as applying does. */
size_t routes_file_count(const struct routes_file *file);

/* After routes_file_begin(), call routes_file_apply() for as long as file->applying. */
void routes_file_begin(struct routes_file *file, struct rib *rib);
void routes_file_apply(struct routes_file *file, struct rib *rib);
