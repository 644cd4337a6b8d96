/* A cheap guess at what each failure does, to tell which are worth computing. */
#pragma once

#include "controlplane/tools/plan/plan.h"

struct estimate {
	uint32_t failure;
	double busiest; /* the highest utilisation among the links that take over */
	double asked;   /* the same among the links that the operator asked about */
};

/* Returns [result][failure], to free(). The results' loads must be known. */
struct estimate *estimate_failures(const struct plan *plan);
