/* How deep the trees of the `tree` distribution are: each level delays an update by one hop. */
#pragma once

#include "controlplane/tools/plan/plan.h"

struct plan_broadcast broadcast_study(const struct topology *topology,
                                      const struct outages *failed);
