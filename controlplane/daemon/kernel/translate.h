/* What a kernel route means to Braid, and what one of Braid's means to the kernel. */
#pragma once

#include "controlplane/daemon/kernel/route.h"
#include "controlplane/daemon/kernel/twins.h"
#include "controlplane/daemon/rib/rib.h"

struct translator {
	const struct config *config;
	const struct interfaces *interfaces;
	const struct groups *groups;
	struct twins twins;
};

/* Where an imported route leads. */
struct way {
	struct gateway_set gateways;
	enum discard discard; /* if it has no gateways */
	bool doubtful; /* BIRD's `unreachable`, which may be a next hop that it cannot resolve */
	bool partial;  /* the kernel's route has hops beside these */
};

/* Returns false for a route that is not Braid's to import, or by which it cannot forward. */
bool translate_import(const struct translator *translator, const struct kernel_route *route,
                      struct way *way);
bool way_is_group(const struct way *way, const struct group *group);

/* By kernel.import-metric. */
uint32_t translate_metric(const struct translator *translator, const struct ip_prefix *prefix,
                          const struct way *way);

/* Returns false if the export table should have no route for the entry. */
bool translate_export(const struct translator *translator, const struct rib_entry *entry,
                      struct kernel_route *route);
