/*
 * One change by the operator, and its form in the journal. Each says what a thing now is, never how
 * it differs, so of several for one thing the last counts. Interfaces go by their numbers
 * (numbering.h).
 *
 * A record grows only at its end, and what an older one lacks there has its default.
 */
#pragma once

#include "common/bytes.h"
#include "controlplane/daemon/rib/gateway.h"

/* These numbers, and those of enum link_setting, are in the file. */
enum edit_kind {
	EDIT_ROUTE_ADD = 1,
	EDIT_ROUTE_DEL = 2,
	EDIT_FILE_ROUTE_DEL = 3,
	EDIT_RELOAD = 4, /* which brings the file's routes back */
	EDIT_LINK = 5,
	EDIT_DRAIN = 6, /* `value` says whether the router is drained */
};

struct edit {
	enum edit_kind kind;

	struct ip_prefix prefix;
	bool announce;
	const struct gateway *gateways;
	size_t gateway_count;
	uint32_t metric;      /* which, with the prefix, names the route */
	enum discard discard; /* if it has no gateways */

	uint16_t interface;
	enum link_setting setting;
	uint64_t value;
	uint64_t configured; /* the value that it overrides */
};

void edit_write(struct writer *out, const struct edit *edit);

/* Returns false unless it is an edit that a command could have made. Its gateways go in `set`. */
bool edit_read(struct reader in, const struct interfaces *interfaces, struct edit *edit,
               struct gateway_set *set);
