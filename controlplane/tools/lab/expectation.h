/* What the routers of a lab should see, given their links' roles, the cuts and who is running. */
#pragma once

#include "controlplane/tools/lab/lab.h"

struct expectation {
	bool running[LAB_ROUTERS_MAX];
	uint32_t neighbors[LAB_ROUTERS_MAX];
	/* Routers that hear of each other form a part, which goes by its lowest router. */
	uint32_t part[LAB_ROUTERS_MAX];
	uint32_t reachable[LAB_ROUTERS_MAX]; /* the size of the router's part */
};

void expectation_work_out(const struct lab *lab, struct expectation *expected);

/* Fails, naming the link, if its role keeps the hosts of two neighbours from reaching each other.
 */
int expectation_check_roles(const struct lab *lab, struct error *err);
