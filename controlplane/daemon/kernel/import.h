/* Mirrors one kernel table in the RIB. */
#pragma once

#include "controlplane/daemon/kernel/route.h"
#include "controlplane/daemon/rib/rib.h"

struct importer {
	struct rib *rib;
	/* IPv4 lets routes share a prefix and a metric; the first counts, and only a dump shows
	 * which. */
	bool has_ties;
};

/* Applies a notification or a part of a dump. Returns false if only a new dump can tell the result.
 */
bool importer_apply(struct importer *importer, const struct nlmsghdr *message,
                    const struct kernel_route *route);
