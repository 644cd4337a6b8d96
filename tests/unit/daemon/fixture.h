/* A RIB behind two interfaces that are up: a has 10.0.1.1/24 and 2001:db8:1::1/64, b 10.0.2.1/24.
 */
#pragma once

#include <criterion/criterion.h>

#include "controlplane/daemon/rib/routes_file.h"

struct fixture {
	struct config config;
	struct interfaces interfaces;
	struct rib rib;
};

extern struct fixture the;

void fixture_setup(void);
void fixture_teardown(void);

struct config config_from(const char *yaml);
struct ip_prefix prefix_from(const char *text);

/* Finishes the scan and commits every change. Returns how many routes changed. */
size_t settle(void);

/* The installed next hops, as "10.0.1.2*3 10.0.2.2*1", or "braid", "none" or a discard. */
const char *installed(const char *prefix);
