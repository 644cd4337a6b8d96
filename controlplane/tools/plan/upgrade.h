/*
 * Which one link to upgrade first. Each candidate is doubled and the routes are computed anew,
 * because a faster link also draws more traffic.
 */
#pragma once

#include "controlplane/tools/plan/plan.h"

void upgrade_study(struct plan *plan);
