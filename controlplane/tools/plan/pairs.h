/* What each pair of routers gets from an algorithm: bandwidth, hops and delay. */
#pragma once

#include "controlplane/tools/plan/plan.h"

void pairs_study(struct plan *plan);
