/* What a route of this router's own amounts to as an exit of the network. */
#pragma once

#include "controlplane/daemon/rib/rib.h"

/* `route` must be usable. */
struct way_out exit_of_route(const struct rib *rib, const struct rib_route *route);
