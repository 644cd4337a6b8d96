/* The worst failure of one link or one shared-risk group, and each link's worst case. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* The results' loads and scores must be known. */
void failures_study(struct plan *plan);
