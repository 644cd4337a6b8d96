/* Keeps the RIB's connected routes and the core's view of each interface up to date. */
#pragma once

#include "controlplane/daemon/protocol.h"

struct links {
	struct interfaces *interfaces;
	struct rib *rib;
	struct protocol *protocol;
};

/* Call it after anything about an interface has changed. */
void links_changed(struct links *links, const struct interface *interface);

/* Takes an interface's subnets out of the RIB, before its addresses change. */
void links_drop_subnets(struct links *links, const struct interface *interface);

/* Replaces the addresses that Linux programs have added to the interface's twin. */
void links_adopt(struct links *links, struct interface *interface,
                 const struct channel_adopted_address *addresses, size_t count);

/* Makes the router's id an address of its own, if it can be one. */
void links_add_router_id(struct links *links, uint32_t router_id);
