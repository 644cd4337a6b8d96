/* What follows the prefix on a line of the routes file, in Braid's words or those of `ip route`. */
#pragma once

#include "controlplane/daemon/rib/gateway.h"

struct way {
	uint32_t metric;
	int preference; /* IPv6's `pref`: -1 for low, 1 for high */
	bool has_mtu;
	bool discards;
	enum discard discard;
	uint16_t device;       /* of a `dev` without a gateway, or GATEWAY_ANY_INTERFACE */
	bool connected;        /* `proto kernel`: Linux made it for an address */
	enum ip_family family; /* that "default" stands for, if the gateways tell */
	struct gateway_set gateways;
};

/* `type` is a discard that came before the prefix, or negative. */
int way_parse(const struct config *config, const char *text, int type, struct way *way,
              struct error *err);
/* Whether it names a kernel table other than the main one, as `ip route show table all` does. */
bool way_is_of_other_table(const char *text);
