/* Which demands fill each link in its worst case. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* Lists every link that is up. Demands are worked out for as many of the first as work allows. */
void crossings_study(struct plan *plan);
